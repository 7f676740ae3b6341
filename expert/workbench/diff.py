"""Compares the plans of two rule bases, and finds the rule behind each change by taking it back and planning again."""

from __future__ import annotations

import inspect
import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from types import MethodType
from typing import Any

from expert.errors import RuleError, UnsafePlanError
from expert.grid.case import Case
from expert.restoration.planner import Planner
from expert.restoration.rulebase import load_rules
from expert.restoration.study import Study
from expert.restoration.vetting import Vetting
from expert.shell import RuleBase
from expert.shell.matcher import Triggers
from expert.shell.production import Production
from expert.shell.trace import Firing, Observer
from expert.words import counted
from expert.workbench.scenarios import operations_of, steps_of
from expert.workbench.wording import fault_text

FIGURES = {"restored_kw": "restored kW", "interrupted_kw": "interrupted kW", "cost": "cost", "merit": "merit"}
FIRINGS_KEPT = 2000  # for each rule, to choose a reason from


@dataclass(frozen=True)
class Outcome:
    """A plan in brief, with the most possible value of each figure; or the error that came in its place."""

    steps: list[str]
    operations: list[str]
    figures: dict[str, float]
    warnings: list[str]
    status: str | None = None
    complete: bool = True
    error: str | None = None

    def same_plan(self, other: Outcome) -> bool:
        return (self.steps, bool(self.error)) == (other.steps, bool(other.error))


@dataclass(frozen=True)
class Cause:
    rule: str
    change: str  # "added", "removed" or "replaced"
    alone: bool  # taking back this change, and no other, alters the new plan
    reason: str | None


@dataclass(frozen=True)
class Comparison:
    fault: dict[str, str]
    before: Outcome
    after: Outcome
    causes: list[Cause]

    @property
    def changed(self) -> bool:
        return not self.before.same_plan(self.after)

    @property
    def difference(self) -> dict[str, float]:
        old, new = self.before.figures, self.after.figures
        return {name: round(new[name] - old[name], 4) for name in old if name in new}


class Witness(Observer):
    def __init__(self, names: Iterable[str]) -> None:
        self.firings: dict[str, list[Firing]] = {name: [] for name in names}

    def fired(self, firing: Firing) -> None:
        kept = self.firings.get(firing.rule)
        if kept is not None and len(kept) < FIRINGS_KEPT:
            kept.append(firing)


class TakenBack(RuleBase):
    """The new rule base, with one rule or method as the old one has it."""

    def __init__(self, old: RuleBase, new: RuleBase, name: str) -> None:
        vars(self).update(vars(new))
        self._new, self._name, self._method = new, name, _methods(old).get(name)
        rules = [*(p for p in new.productions if p.name != name), *(p for p in old.productions if p.name == name)]
        places = {id(production.rule): production.order for production in old.productions}
        rules.sort(key=lambda production: places.get(id(production.rule), len(places)))
        self.productions = [Production(rule.name, rule.rule, order) for order, rule in enumerate(rules)]
        self.triggers = Triggers(self.productions)

    def engine(self) -> Any:
        engine = self._new.engine()
        engine.rulebase = self
        if self._method:
            setattr(engine, self._name.removesuffix("()"), MethodType(self._method, engine))
        return engine


def load_both(
    old_paths: Iterable[str], old_disable: Iterable[str], new_paths: Iterable[str], new_disable: Iterable[str]
) -> tuple[RuleBase, RuleBase]:
    """A file that is on both sides is read once, so that its rules count as unchanged."""
    old = load_rules(old_paths, old_disable)
    read = {os.path.realpath(module.__file__ or ""): module for module in old.modules}
    return old, load_rules([read.get(os.path.realpath(path), path) for path in new_paths], new_disable)


class Differ:
    def __init__(self, case: Case, settings: Mapping[str, Any], old: RuleBase, new: RuleBase) -> None:
        self.case, self.settings, self.old, self.new = case, settings, old, new
        self.changes: dict[str, str] = {}
        for name in dict.fromkeys([*new.names, *old.names]):
            before, after = ([id(p.rule) for p in base.productions if p.name == name] for base in (old, new))
            if before != after:
                self.changes[name] = "replaced" if before and after else "added" if after else "removed"
        was, now = _methods(old), _methods(new)
        self.changes |= {
            name: "replaced"
            for name in was
            if inspect.unwrap(now.get(name, was[name])) is not inspect.unwrap(was[name])
        }

    def compare(self, fault: dict[str, str]) -> Comparison:
        seen = Witness(self.changes)
        after, before = self._outcome(self.new, fault, seen), self._outcome(self.old, fault, seen)
        if before.same_plan(after):
            return Comparison(fault, before, after, [])
        suspects = [name for name, firings in seen.firings.items() if firings or name.endswith("()")]
        suspects += [name for name in self.changes if name not in suspects and (after.error or before.error)]
        decisive = suspects
        if len(suspects) > 1:
            trials = {name: self._outcome(TakenBack(self.old, self.new, name), fault) for name in suspects}
            decisive = [name for name, outcome in trials.items() if not outcome.same_plan(after)]
        switches = {step.split(" ", 1)[1] for step in {*before.steps} ^ {*after.steps}}
        causes = [
            Cause(name, self.changes[name], bool(decisive), _reason(seen.firings[name], switches))
            for name in decisive or suspects
        ]
        return Comparison(fault, before, after, causes)

    def _outcome(self, rulebase: RuleBase, fault: dict[str, str], *observers: Observer) -> Outcome:
        try:
            plan = Planner(Study(self.case, self.settings), [fault], rulebase, observers=observers).run()
        except (RuleError, UnsafePlanError) as error:
            return Outcome([], [], {}, [], error=str(error))
        figures = {name: round(getattr(plan, name).mode, 4) for name in FIGURES}
        stopped = plan.search.stopped_by is not None
        return Outcome(steps_of(plan), operations_of(plan), figures, list(plan.warnings), plan.status, not stopped)


def _methods(rulebase: RuleBase) -> dict[str, Any]:
    """Preferences such as `merit` are plain methods, which a rule file may override."""
    members = inspect.getmembers_static(type(rulebase.engine()), inspect.isfunction)
    return {
        f"{name}()": function for name, function in members if not name.startswith("__") and name not in vars(Vetting)
    }


def _reason(firings: list[Firing], switches: set[str]) -> str | None:
    """The words of a firing, by choice one that had an effect, about a switch on which the plans differ."""

    def relevance(firing: Firing) -> tuple[bool, bool]:
        facts = (*firing.matched, *firing.declared)
        is_about = any(isinstance(value, str) and value in switches for fact in facts for value in fact.values())
        return bool(firing.vetoes or firing.declared or firing.retracted), is_about

    return max(firings, key=relevance).reason if firings else None


def diff_text(comparisons: list[Comparison]) -> str:
    lines = []
    for each in (each for each in comparisons if each.changed or each.after.error):
        before, after = each.before, each.after
        lines.append(f"Fault at {fault_text([each.fault])}")
        for title, outcome in (("before", before), ("after", after)):
            steps = outcome.steps if before.operations == after.operations else outcome.operations
            plan = f"{', '.join(steps) or 'isolation only'} ({outcome.status})"
            plan += "" if outcome.complete else "; the search was cut short"
            lines.append(
                f"  {title:<7} " + (f"error: {outcome.error}" if outcome.error else plan).replace("\n", "\n" + " " * 10)
            )
        if moved := [name for name, amount in each.difference.items() if amount]:
            figures = (f"{FIGURES[n]} {_figure(before.figures[n])} to {_figure(after.figures[n])}" for n in moved)
            lines.append(f"  change  {'; '.join(figures)}")
        for cause in each.causes:
            how = cause.change if cause.alone else f"{cause.change}; not alone"
            lines.append(f"  rule    {cause.rule} ({how}){f': {cause.reason}' if cause.reason else ''}")
        lines.append("")
    changed = [each for each in comparisons if each.changed]
    summary = f"{len(changed)} of {counted(len(comparisons), 'plan')} changed."
    for sign, word in ((-1, "less"), (1, "more")):
        if amounts := [kw for each in changed if (kw := sign * each.difference.get("restored_kw", 0)) > 0]:
            summary += f" Faults with {word} load restored: {len(amounts)}, by up to {_figure(max(amounts))} kW."
    if others := sum(not each.changed and each.before != each.after for each in comparisons):
        summary += f" Same steps, but other figures or warnings: {others}."
    return "\n".join([*lines, summary])


def _figure(value: float) -> str:
    return f"{round(value, 2):.10g}"
