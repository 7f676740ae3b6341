"""Checks a rule's conditions: puts the loader's complaints on their lines, and tries the conditions on a case."""

from __future__ import annotations

import ast
import re
from collections.abc import Iterable, Iterator
from typing import Any

from experta import AND, EXISTS, FORALL, NOT, OR, Fact

from expert.errors import suggestion
from expert.grid.case import Case
from expert.grid.network import Network
from expert.restoration.tables import tables_of
from expert.rules import Bus, Link
from expert.shell.conditions import MISSING, descend, path_of, patterns_in
from expert.workbench.check.source import Finding, RuleFile, Written

IDS = {"switch": Link, "link": Link, "feeder": Link, "bus": Bus}  # fields that hold the id of another element


def condition_findings(rule: Written) -> Iterator[Finding]:
    for problem in rule.production.problems:
        message = problem.removeprefix(f"{rule.production.place}: ")
        for node in _culprits(rule, message) or [None]:
            yield rule.finding("error", message, node)
    for element in _beyond_experta(rule.production.rule):
        calls = (node for node in rule.heading() if isinstance(node, ast.Call))
        alike = [call for call in calls if rule.file.value(call.func) is type(element)]
        node = next((call for call in alike if len(call.args) == len(element)), None)
        what = "NOT over several conditions" if isinstance(element, NOT) else type(element).__name__
        message = f"{what} is right here, but stock experta can match it wrongly, and it is slower than a plain pattern"
        yield rule.finding("note", message, node)


def _culprits(rule: Written, message: str) -> list[Any]:
    if found := re.match(r"(\w+) has no field '(\w+)'", message):
        return rule.keywords(*found.groups())
    if found := re.match(r"(\w+)\.(\w+): (.*)", message):
        keywords = rule.keywords(found[1], found[2])
        values = (node for keyword in keywords for node in ast.walk(keyword) if isinstance(node, ast.Constant))
        return [node for node in values if found[3].startswith(f"{node.value!r} ")] or keywords[:1]
    if rule.node and (found := re.search(r"the variable '(\w+)'", message)):
        nodes = ast.walk(rule.node.args) if message.startswith("the action") else rule.heading()
        if message.startswith("a ~"):
            return [node for node in nodes if isinstance(node, ast.Attribute) and node.attr == found[1]][:1]
        return [node for node in nodes if isinstance(node, ast.arg) and node.arg == found[1]][:1]
    return []


def _beyond_experta(elements: Iterable[Any]) -> Iterator[Any]:
    for element in elements:
        is_join = isinstance(element, NOT) and not (len(element) == 1 and isinstance(element[0], Fact))
        if is_join or isinstance(element, EXISTS | FORALL):
            yield element
        elif isinstance(element, AND | OR):
            yield from _beyond_experta(element)


def case_findings(files: Iterable[RuleFile], case: Case) -> Iterator[Finding]:
    """Ids, names and attributes that the case does not have. A rule that asks for one never fires."""
    columns = {table.kind: table.columns for table in tables_of(Network.of(case))}
    for file in files:
        for rule in file.rules:
            for pattern in (p for way in rule.production.alternatives for p in patterns_in(way.conditions)):
                for name in (name for name in pattern.source if isinstance(name, str)):
                    wanted = pattern.literals.get(name, MISSING)
                    if lack := _lack(columns, pattern.kind, name, wanted):
                        nodes = rule.keywords(pattern.kind.__name__, name)
                        message = f"this never matches: {lack}"
                        yield rule.finding("warning", message, nodes[0] if nodes else None)
            for call in (n for s in (rule.node.body if rule.node else ()) for n in ast.walk(s)):
                if isinstance(call, ast.Call) and (kind := file.kind(call.func)):
                    for keyword in (k for k in call.keywords if k.arg in IDS and isinstance(file.value(k.value), str)):
                        if lack := _lack(columns, kind, str(keyword.arg), file.value(keyword.value)):
                            yield rule.finding("warning", lack, keyword)


def _lack(columns: dict[Any, Any], kind: Any, name: str, wanted: Any) -> str | None:
    top, *inner = path_of(name)
    if kind not in columns:
        if name not in IDS or not kind.__module__.startswith("expert."):
            return None
        kind, top, name = IDS[name], "id", "id"
    if top not in columns[kind] or kind.__fields__[top].choices:  # such words have been checked already
        return None
    values = [descend(value, inner) for value in columns[kind][top]]
    if inner and all(value is MISSING for value in values):
        keys = {key for attributes in columns[kind][top] for key in attributes} if top == "attributes" else ()
        return f"no {kind.__name__} of the case has {name}{suggestion(inner[0], sorted(keys))}"
    if wanted is MISSING or wanted in values:
        return None
    texts = sorted({value for value in values if isinstance(value, str)})
    return f"no {kind.__name__} of the case has {name}={wanted!r}{suggestion(wanted, texts)}"
