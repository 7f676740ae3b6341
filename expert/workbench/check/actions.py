"""Checks what rules do when they fire, from their syntax: these mistakes would otherwise wait for a rare fault."""

from __future__ import annotations

import ast
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from string import Formatter
from typing import Any

from experta import Rule

from expert.errors import suggestion
from expert.grid.settings import Settings
from expert.restoration.vetting import POLICIES
from expert.rules import Bus, Generator, Link, Load, Rules, Source, Terminal
from expert.shell.conditions import bound_by
from expert.workbench.check.source import Finding, RuleFile, Written

Complaint = tuple[Any, str]  # a node, and what is wrong with it
CASE_FACTS = (Bus, Link, Terminal, Load, Generator, Source)


def called_method(node: ast.AST) -> str | None:
    """For `self.name(...)`, the name."""
    if isinstance(node, ast.Call) and isinstance(node.func, ast.Attribute) and _is_self(node.func.value):
        return node.func.attr
    return None


def action_findings(file: RuleFile, methods: set[str]) -> Iterator[Finding]:
    """`methods` are the attributes that the engine has."""
    rules = {rule.node: rule for rule in file.rules}
    for cls in (node for node in ast.walk(file.tree) if isinstance(node, ast.ClassDef)):
        functions = [node for node in cls.body if isinstance(node, ast.FunctionDef)]
        for node, message in _definitions(file, functions):
            yield Finding(file.path, node.lineno, "error", message, node.name)
        if not any(function in rules for function in functions):
            continue
        for function in functions:
            rule = rules.get(function)
            for node in (node for statement in function.body for node in ast.walk(statement)):
                complaints = [*_engine_use(file, node, methods), *(_variable_use(rule, node) if rule else ())]
                for culprit, message in complaints:
                    yield Finding(file.path, culprit.lineno, "error", message, rule.name if rule else None)


def case_edit_findings(rule: Written) -> Iterator[Finding]:
    """The load flow and the ranking read the case, not the facts that describe it."""
    for call in (node for node in ast.walk(rule.node or ast.Pass()) if isinstance(node, ast.Call)):
        method = called_method(call)
        if method == "declare":
            kinds = [rule.file.kind(fact.func) for fact in call.args if isinstance(fact, ast.Call)]
        elif method == "retract" or (method == "modify" and any(map(_is_of_the_case, call.keywords))):
            kinds = [_kind_of(rule, fact) for fact in call.args[:1]]
        else:
            continue
        for kind in (kind for kind in kinds if kind in CASE_FACTS):
            instead = "declare Forbidden or Surcharge" if kind is Link else "edit the case"
            message = (
                f"only other rules see this change to a {kind.__name__}: the load flow and the ranking of plans"
                f" read the case; {instead} instead{', or declare ColdLoad' * (kind is Load)}"
            )
            yield rule.finding("warning", message, call)


def _is_of_the_case(change: ast.keyword) -> bool:
    """Isolation is carried out through `state`, and attributes are only ever for rules."""
    name = (change.arg or "").split("__")[0]
    return name not in ("state", "attributes") and any(name in kind.__fields__ for kind in CASE_FACTS)


def _definitions(file: RuleFile, functions: list[ast.FunctionDef]) -> Iterator[Complaint]:
    def is_rule(node: ast.AST) -> bool:
        value = file.value(node)
        return isinstance(value, type) and issubclass(value, Rule)

    seen: Counter[str] = Counter()
    for function in functions:
        if any(map(is_rule, function.decorator_list)):
            yield function, "its decorator needs brackets, with the conditions inside"
        if not any(isinstance(node, ast.Call) and is_rule(node.func) for node in function.decorator_list):
            continue
        seen[function.name] += 1
        if seen[function.name] > 1:
            yield function, "this class already has a rule of this name, which is lost"
        if hasattr(Rules, function.name):
            yield function, "the engine has a method of this name; call the rule something else"
        if [argument.arg for argument in (*function.args.posonlyargs, *function.args.args)][:1] != ["self"]:
            yield function, "its first parameter must be self"


def _engine_use(file: RuleFile, node: ast.AST, methods: set[str]) -> Iterator[Complaint]:
    method = called_method(node)
    if isinstance(node, ast.Call):
        if method and method not in methods:
            public = sorted(name for name in methods if not name.startswith("_"))
            yield node, f"the engine has no method {method!r}{suggestion(method, public)}"
        elif method == "find" and node.args and (kind := file.kind(node.args[0])):
            yield from _fields(kind, node.keywords)
        elif kind := file.kind(node.func):
            yield from _fields(kind, node.keywords)
            given = [keyword.arg for keyword in node.keywords]
            if kind in POLICIES and set(given) < set(kind.__fields__):
                yield node, f"{kind.__name__} needs {' and '.join(n for n in kind.__fields__ if n not in given)}"
    elif isinstance(node, ast.Attribute) and isinstance(owner := node.value, ast.Attribute):
        known = [*Settings.model_fields, *dir(Settings)]
        if owner.attr == "settings" and _is_self(owner.value) and node.attr not in known:
            yield node, f"there is no setting {node.attr!r}{suggestion(node.attr, Settings.model_fields)}"


def _variable_use(rule: Written, node: ast.AST) -> Iterator[Complaint]:
    if isinstance(node, ast.Subscript) and isinstance(node.slice, ast.Constant):
        if (kind := _kind_of(rule, node.value)) and isinstance(node.slice.value, str):
            yield from _fields(kind, [ast.copy_location(ast.keyword(node.slice.value, node), node)])
    elif isinstance(node, ast.Call) and node.args:
        method = called_method(node)
        if method == "modify" and (kind := _kind_of(rule, node.args[0])):
            yield from _fields(kind, node.keywords)
        elif method in ("because", "veto") and all(keyword.arg for keyword in node.keywords):
            bound = set.intersection(*(bound_by(way.conditions) for way in rule.production.alternatives))
            known = {name for name in bound if isinstance(name, str)} | {str(k.arg) for k in node.keywords}
            for text in texts_in(node.args[0]):
                yield from ((text, problem) for problem in _placeholders(str(text.value), known))


def texts_in(node: ast.AST) -> list[ast.Constant]:
    """The literal texts that an expression may come to."""
    if isinstance(node, ast.IfExp):
        return [*texts_in(node.body), *texts_in(node.orelse)]
    return [node] if isinstance(node, ast.Constant) and isinstance(node.value, str) else []


def _placeholders(template: str, known: set[str]) -> Iterator[str]:
    try:
        names = [re.split(r"[.\[]", name)[0] for _, name, _, _ in Formatter().parse(template) if name is not None]
    except ValueError as error:
        yield f"the reason cannot be filled in: {str(error).lower()}"
        return
    for name in names:
        if name not in known:
            yield f"the reason uses {{{name}}}, which is neither bound nor given{suggestion(name, sorted(known))}"


def _kind_of(rule: Written, node: ast.AST) -> Any:
    """The kind of the fact that a variable holds, if `AS` binds it and the action does not."""
    if not isinstance(node, ast.Name) or not rule.node:
        return None
    names = (other for other in ast.walk(rule.node) if isinstance(other, ast.Name) and other.id == node.id)
    kinds = {p.kind for way in rule.production.alternatives for p in way.patterns if p.name == node.id}
    return kinds.pop() if len(kinds) == 1 and not any(isinstance(name.ctx, ast.Store) for name in names) else None


def _fields(kind: Any, keywords: Iterable[ast.keyword]) -> Iterator[Complaint]:
    fields = kind.__fields__
    for keyword in keywords:
        name = keyword.arg or "_"
        top = name.split("__")[0]
        if name.startswith("_"):
            continue
        if top not in fields:
            if fields and not getattr(kind, "accepts_any_field", False):
                yield keyword, f"{kind.__name__} has no field {top!r}{suggestion(top, map(str, fields))}"
        elif top == name:
            for value in [keyword.value] if isinstance(keyword.value, ast.Constant) else texts_in(keyword.value):
                try:
                    fields[name].validate(value.value)
                except Exception as error:
                    yield value, f"{kind.__name__}.{name}: {error}"


def _is_self(node: ast.AST) -> bool:
    return isinstance(node, ast.Name) and node.id == "self"
