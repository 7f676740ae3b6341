"""What a rule base holds. `rules list` and the manual's catalogue are both made from this."""

from __future__ import annotations

import inspect
import re
import textwrap
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path
from typing import Any

from experta import Fact, InitialFact, L
from experta.fieldconstraint import ANDFC, ORFC, FieldConstraint

import expert.rules
from expert.restoration.rules import Salience
from expert.shell import RuleBase
from expert.shell.conditions import patterns_in
from expert.shell.production import Production
from expert.shell.rules import CONSTRAINT_SALIENCE
from expert.words import counted
from expert.workbench.wording import WIDTH, condition_text

INSTALLED = Path(expert.rules.__file__).parents[1] / "knowledge"
PREAMBLE = """\
# Rules and facts

Made by `expert-restore rules list --markdown > docs/rules.md`; do not edit it by hand.
[Writing rules](writing-rules.md) shows how to add to these rules. `expert-restore rules list NAME` prints one's source.

A *deduction* fires as soon as it is the most salient rule that applies. A *constraint* may object to a state or veto
it. A *move* waits until nothing else can fire, and each way to apply it is then a branch of the search.
"""


@dataclass(frozen=True)
class RuleEntry:
    name: str
    rule_set: str
    goals: list[str]  # none: it applies under any goal
    strategy: str | None  # None: it applies under any strategy
    kind: str
    salience: int
    salience_name: str | None
    doc: str
    conditions: list[str]
    file: str
    line: int
    built_in: bool

    @property
    def summary(self) -> str:
        return first_paragraph(self.doc)

    @property
    def goal_text(self) -> str:
        return (", ".join(self.goals) or "any") + (f" ({self.strategy})" if self.strategy else "")

    @property
    def salience_text(self) -> str:
        return f"{self.salience} ({self.salience_name})" if self.salience_name else str(self.salience)


@dataclass(frozen=True)
class FactEntry:
    name: str
    doc: str
    fields: list[dict[str, Any]]  # name, doc, values
    internal: bool  # it is this package's, and `expert.rules` does not export it


def is_built_in(file: str) -> bool:
    return Path(file).is_relative_to(INSTALLED)


def short_path(file: str) -> str:
    return Path(file).relative_to(INSTALLED.parent).as_posix() if is_built_in(file) else file


def first_paragraph(doc: str) -> str:
    return " ".join(doc.split("\n\n")[0].split())


def rule_entries(rulebase: RuleBase, rule_set: str) -> list[RuleEntry]:
    names = {int(level): level.name for level in Salience} | {CONSTRAINT_SALIENCE: None}
    return [
        RuleEntry(
            rule.name,
            rule_set,
            goal_values(rule),
            ", ".join(goal_values(rule, "strategy")) or None,
            rule.kind,
            rule.salience,
            names.get(rule.salience) if rule.salience else None,
            rule.doc,
            [condition_text(element) for element in rule.rule],
            rule.file,
            rule.line,
            is_built_in(rule.file),
        )
        for rule in rulebase.productions
    ]


def goal_values(rule: Production, field: str = "name") -> list[str]:
    """The values that a rule's goals may have in this field; none if it may have any."""
    goals = (pattern for way in rule.alternatives for pattern in way.patterns if pattern.kind is expert.rules.Goal)
    return list(dict.fromkeys(str(value) for goal in goals for value in literals_in(goal.source.get(field))))


def literals_in(constraint: Any) -> list[Any]:
    """The values that a field is asked to have, even as `L(a) | L(b)`."""
    if isinstance(constraint, ANDFC | ORFC):
        return [value for part in constraint for value in literals_in(part)]
    if isinstance(constraint, L):
        return [constraint.value]
    return [] if constraint is None or isinstance(constraint, FieldConstraint) else [constraint]


def kinds_matched(rules: Iterable[Production]) -> list[type[Fact]]:
    ways = (way for rule in rules for way in rule.alternatives)
    return list(dict.fromkeys(pattern.kind for way in ways for pattern in patterns_in(way.conditions)))


def fact_kinds(rulebases: Iterable[RuleBase]) -> list[type[Fact]]:
    """Every kind of fact that is public, or that these rules match or import."""
    rulebases = list(rulebases)
    modules = [expert.rules, *(module for rulebase in rulebases for module in rulebase.modules)]
    named = [value for module in modules for value in vars(module).values() if isinstance(value, type)]
    kinds = {*named, *kinds_matched(rule for rulebase in rulebases for rule in rulebase.productions)}
    facts = [kind for kind in kinds - {Fact, InitialFact, expert.rules.Frame} if issubclass(kind, Fact)]
    return sorted(facts, key=lambda kind: (kind.__name__, kind.__module__))


def fact_entries(rulebases: Iterable[RuleBase]) -> list[FactEntry]:
    return [
        FactEntry(
            kind.__name__,
            inspect.cleandoc(kind.__doc__ or ""),
            [
                {"name": name, "doc": getattr(slot, "doc", ""), "values": list(getattr(slot, "choices", ()))}
                for name, slot in kind.__fields__.items()
            ],
            kind.__module__.startswith(("expert.", "knowledge.")) and kind.__name__ not in expert.rules.__all__,
        )
        for kind in fact_kinds(rulebases)
    ]


def source_of(rule: RuleEntry) -> str:
    lines = Path(rule.file).read_text(encoding="utf-8", errors="replace").splitlines(keepends=True)
    return textwrap.dedent("".join(inspect.getblock(lines[rule.line - 1 :]))).rstrip()


def rules_text(rules: Iterable[RuleEntry]) -> str:
    row = "{:<21} {:<22} {:<11} {:<22} {}".format
    lines = [row("Rule", "Goal", "Kind", "Salience", "Source")]
    for file, members in groupby(rules, lambda rule: rule.file):
        lines.append("")
        for rule in members:
            lines.append(
                row(rule.name, rule.goal_text, rule.kind, rule.salience_text, f"{short_path(file)}:{rule.line}")
            )
            lines += textwrap.wrap(rule.summary, WIDTH, initial_indent="    ", subsequent_indent="    ")
    return "\n".join(lines)


def changes_text(rulebase: RuleBase) -> str:
    changes = {"Replaced": rulebase.replaced, "Disabled": rulebase.disabled}
    lines = [f"{title}: {', '.join(dict.fromkeys(names))}." for title, names in changes.items() if names]
    return "\n".join([f"{counted(len(rulebase.productions), 'rule')} in force.", *lines])


def facts_text(facts: Iterable[FactEntry]) -> str:
    lines = []
    for fact in sorted(facts, key=lambda fact: fact.internal):
        lines += ["", f"{fact.name}{' (internal)' * fact.internal}: {first_paragraph(fact.doc)}"]
        for field in fact.fields:
            values = f" ({', '.join(map(repr, field['values']))})" if field["values"] else ""
            lines.append(f"    {field['name']:<14} {field['doc']}{values}")
    return "\n".join(lines[1:])


def markdown(rulebases: Mapping[str, RuleBase]) -> str:
    """The catalogue page. It has no line numbers, so that it changes only when a rule does."""
    lines, seen = [PREAMBLE], set[tuple[str, int]]()
    for rule_set, rulebase in rulebases.items():
        rules = rule_entries(rulebase, rule_set)
        lines.append(f"## Rules for {rule_set}\n")
        if shared := dict.fromkeys(f"`{rule.name}`" for rule in rules if (rule.file, rule.line) in seen):
            lines.append(textwrap.fill(f"As above: {', '.join(shared)}.", 120) + "\n")
        own = [rule for rule in rules if (rule.file, rule.line) not in seen]
        seen |= {(rule.file, rule.line) for rule in own}
        docs = {module.__file__: module.__doc__ or "" for module in rulebase.modules}
        for file, members in groupby(own, lambda rule: rule.file):
            lines += [f"### `{short_path(file)}`\n", first_paragraph(docs.get(file, "")) + "\n"]
            lines += ["| Rule | Goal | Kind | Salience | What it says |", "|---|---|---|---|---|"]
            lines += [
                _row(f"`{rule.name}`", rule.goal_text, rule.kind, rule.salience_text, rule.summary) for rule in members
            ]
            lines.append("")
    facts = fact_entries(rulebases.values())
    lines += ["## Facts\n", "Import these from `expert.rules`.\n"]
    for fact in (fact for fact in facts if not fact.internal):
        lines += [f"### `{fact.name}`\n", first_paragraph(fact.doc) + "\n"]
        lines += ["| Field | Meaning | Values |", "|---|---|---|"]
        for field in fact.fields:
            lines.append(_row(f"`{field['name']}`", field["doc"], ", ".join(f"`{v!r}`" for v in field["values"])))
        lines.append("")
    lines += ["## Internal facts\n", "The debugger shows these too. They may change in any release.\n"]
    lines += ["| Fact | Meaning | Fields |", "|---|---|---|"]
    for fact in (fact for fact in facts if fact.internal):
        fields = ", ".join(f"`{field['name']}`" for field in fact.fields)
        lines.append(_row(f"`{fact.name}`", first_paragraph(fact.doc), fields))
    return "\n".join(lines)


def _row(*cells: str) -> str:
    escaped = (re.sub(r"(?<![`\w])(\w+__\w+)", r"`\1`", cell).replace("|", "\\|") for cell in cells)
    return "| " + " | ".join(escaped) + " |"
