"""Finds everything that is wrong with some rule files at once, each with its file and line."""

from __future__ import annotations

import ast
from collections.abc import Iterable, Iterator, Sequence

from expert.errors import ExpertError, InputError, suggestion
from expert.grid.case import Case
from expert.restoration.rulebase import RULE_SETS, load_rules, refuse_data
from expert.workbench.check.actions import action_findings, case_edit_findings
from expert.workbench.check.conditions import case_findings, condition_findings
from expert.workbench.check.flow import goal_findings, timing_findings
from expert.workbench.check.source import Finding, RuleFile, Written, installed_files, read_tolerantly, rule_files

__all__ = ["Finding", "check_rules"]

PREFERENCES = ("merit", "quality_index")  # the methods that a rule file may override


def check_rules(
    paths: Sequence[str] = (), disable: Iterable[str] = (), rule_set: str = "restoration", case: Case | None = None
) -> list[Finding]:
    """The findings in these files, laid over a built-in rule set; with no file, those in the rule set itself."""
    refuse_data(paths)
    package, disable = RULE_SETS[rule_set], list(disable)
    base = load_rules(package=package)
    built_in, rules = installed_files(base)
    layers = [[read_tolerantly(file) for file in rule_files(path)] for path in paths]
    own = [file for layer in layers for file in layer]
    findings = [finding for file in own for finding in file.findings]

    known = {rule.name for rule in rules}
    for path, layer in zip(paths, layers, strict=True):
        added = [rule for file in layer for rule in file.rules]
        findings += _name_findings(layer, rules, known)
        gone = {rule.name for rule in added} | {name for file in layer for name, _ in file.disabled()}
        if not gone and not any(file.classes or file.findings for file in layer):
            findings.append(Finding(path, 1, "error", "no class of rules is defined here"))
        rules = [*(rule for rule in rules if rule.name not in gone), *added]
        known |= {rule.name for rule in added}
    if unknown := [name for name in disable if name not in known]:
        raise InputError(f"disable: no rule is named {name!r}{suggestion(name.upper(), known)}" for name in unknown)
    rules = [rule for rule in rules if rule.name not in disable]

    checked = own or built_in
    methods = {*dir(base.engine()), *(name for file in own for name in file.attributes())}
    for file in checked:
        findings += [*action_findings(file, methods), *_near_overrides(file)]
        for rule in file.rules:
            findings += [*condition_findings(rule), *timing_findings(rule), *_idle_constraint(rule)]
            findings += case_edit_findings(rule)
    if case:
        findings += case_findings(own, case)
    findings += goal_findings(rules, [*built_in, *own])
    if not any(finding.severity == "error" for finding in findings):
        try:
            load_rules(paths, disable, package)  # the loader has the last word
        except ExpertError as error:
            findings.append(Finding(paths[-1], 1, "error", str(error)))
    order = {file.path: index for index, file in enumerate(checked)}
    return sorted(dict.fromkeys(findings), key=lambda f: (order.get(f.file, len(order)), f.file, f.line))


def _name_findings(layer: list[RuleFile], earlier: list[Written], known: set[str]) -> Iterator[Finding]:
    names = [rule.name for rule in earlier]
    for file in layer:
        for name, line in file.disabled():
            if name not in known:
                message = f"DISABLE: no rule is named {name!r}{suggestion(str(name).upper(), known)}"
                yield Finding(file.path, line, "error", message)
        for rule in file.rules:
            if count := names.count(rule.name):
                which = "the earlier rule" if count == 1 else f"all {count} earlier rules"
                yield rule.finding("note", f"replaces {which} of this name", rule.node)
            elif twins := [name for name in names if _plain(name) == _plain(rule.name)]:
                yield rule.finding("warning", f"is added beside {twins[0]}; to replace it, spell it so", rule.node)


def _near_overrides(file: RuleFile) -> Iterator[Finding]:
    nodes = list(ast.walk(file.tree))
    used = {*PREFERENCES, *(node.attr for node in nodes if isinstance(node, ast.Attribute))}
    for node in (member for cls in nodes if isinstance(cls, ast.ClassDef) for member in cls.body):
        is_unused = isinstance(node, ast.FunctionDef) and not node.decorator_list and node.name not in used
        if is_unused and (hint := suggestion(name := getattr(node, "name", ""), PREFERENCES)):
            yield Finding(file.path, node.lineno, "warning", f"nothing calls {name}(){hint}")


def _idle_constraint(rule: Written) -> Iterator[Finding]:
    if rule.production.kind == "constraint" and rule.node:
        nodes = (node for statement in rule.node.body for node in ast.walk(statement))
        if not any(isinstance(node, ast.Call) for node in nodes):
            yield rule.finding("warning", "rules nothing out: call self.veto() or self.reject()", rule.node)


def _plain(name: str) -> str:
    return name.upper().replace("_", "")
