"""Checks that a rule's turn can come: that something raises its goal, and that its policy is declared in time."""

from __future__ import annotations

import ast
from collections.abc import Iterator
from typing import Any, get_args

from expert.errors import suggestion
from expert.grid.settings import Settings
from expert.restoration.vetting import POLICIES
from expert.rules import Appraisal, Candidate, Flow, Goal, Operation, Prospect, Salience, State, Violation
from expert.shell.conditions import Pattern
from expert.workbench.catalogue import goal_values, literals_in
from expert.workbench.check.actions import called_method, texts_in
from expert.workbench.check.source import Finding, RuleFile, Written

FIRST_GOAL = "ISOLA"  # raised by the planner, not by a rule
SEARCH_FACTS = (State, Flow, Violation, Prospect, Operation, Candidate, Appraisal)
STRATEGIES = get_args(Settings.model_fields["strategy"].annotation)


def goal_findings(rules: list[Written], files: list[RuleFile]) -> Iterator[Finding]:
    """`rules` are those in force; the other rules of `files` were replaced or disabled, and raise nothing."""
    raised: dict[str | None, set[str]] = {FIRST_GOAL: {"name"}}
    matched = {goal for rule in rules for goal in goal_values(rule.production)}
    for file in files:
        dropped = {node for rule in file.rules if rule.node and rule not in rules for node in ast.walk(rule.node)}
        for call in (node for node in ast.walk(file.tree) if isinstance(node, ast.Call) and node not in dropped):
            for node, name, fields in _raised_by(file, call):
                raised.setdefault(name, set()).update(fields)
                if name and name not in matched:
                    message = f"no rule works on the goal {name!r}{suggestion(name, sorted(matched))}"
                    yield Finding(file.path, node.lineno, "error", message)
    names = sorted(name for name in raised if name)
    for rule in rules:
        for pattern in (p for way in rule.production.alternatives for p in way.patterns if p.kind is Goal):
            for field, message in _unmet(pattern, raised, names):
                nodes = rule.keywords("Goal", field)
                exact = [node for node in nodes if rule.file.value(node.value) == pattern.literals.get(field)]
                # A goal whose name is worked out while running may be this one.
                yield rule.finding("warning" if None in raised else "error", message, (*exact, *nodes, None)[0])


def _unmet(pattern: Pattern, raised: dict[str | None, set[str]], names: list[str]) -> Iterator[tuple[str, str]]:
    wanted = literals_in(pattern.source.get("name"))
    if unknown := [name for name in wanted if name not in raised]:
        yield from (("name", f"nothing raises the goal {n!r}{suggestion(str(n).upper(), names)}") for n in unknown)
        return
    fields = set().union(*(raised[name] for name in wanted or raised))
    for field in pattern.source:
        if field != "__bind__" and field.split("__")[0] not in fields:
            yield field, f"nothing raises this goal with the field {field!r}{suggestion(field, sorted(fields))}"
    for strategy in literals_in(pattern.source.get("strategy")) if wanted == ["RECONF"] else ():
        if strategy not in STRATEGIES:
            yield "strategy", f"there is no strategy {strategy!r}{suggestion(strategy, STRATEGIES)}"


def _raised_by(file: RuleFile, call: ast.Call) -> Iterator[tuple[ast.expr, str | None, set[str]]]:
    """Each goal that a call raises: its node, its name if that can be told, and its fields."""
    method = called_method(call)
    for argument in call.args if method in ("pursue", "achieve", "declare") else ():
        value: Any = file.value(argument)
        if isinstance(argument, ast.Call) and file.kind(argument.func) is Goal:
            given = {str(keyword.arg): file.value(keyword.value) for keyword in argument.keywords}
            name = given.get("name")
            yield argument, name if isinstance(name, str) else None, set(given)
        elif isinstance(value, Goal):
            yield argument, value.get("name"), set(value)
        elif method != "declare":
            for text in [text.value for text in texts_in(argument)] or [value]:
                yield argument, text if isinstance(text, str) else None, {"name"}


def timing_findings(rule: Written) -> Iterator[Finding]:
    """Policy facts are read once, when the search begins."""
    production = rule.production
    kinds = {pattern.kind for way in production.alternatives for pattern in way.patterns}
    if late := [kind.__name__ for kind in SEARCH_FACTS if kind in kinds]:
        why = f"it waits for {late[0]}, a fact of the search"
    elif late := [goal for goal in production.goals if goal in ("AVALIA", "ORDENA", "MANOBRA")]:
        why = f"it waits for the goal {late[0]}"
    elif production.salience <= (Salience.BEGIN if "RECONF" in production.goals else Salience.FINISH):
        why = "its salience is too low"
    else:
        return
    for call in (node for node in ast.walk(rule.node or ast.Pass()) if isinstance(node, ast.Call)):
        for fact in call.args if called_method(call) == "declare" else ():
            if isinstance(fact, ast.Call) and (kind := rule.file.kind(fact.func)) in POLICIES:
                message = f"{kind.__name__} is read as the search begins, and this rule fires later: {why}"
                yield rule.finding("warning", message, fact)
