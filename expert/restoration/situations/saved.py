"""Reads an earlier result, and works out the situation that some of its steps have led to."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from expert.errors import InputError, noting
from expert.formats.text import parse_json, read_text
from expert.grid.network import Network
from expert.grid.settings import overlay, parse_settings
from expert.restoration.faults import Faults, checked_places
from expert.restoration.plan import FORMAT, Plan
from expert.restoration.provenance import provenance
from expert.restoration.result_schema import Order
from expert.restoration.rulebase import load_rules
from expert.restoration.situations.situation import Situation, as_tuple, checked_switches, normal_state
from expert.restoration.study import Study
from expert.shell import RuleBase
from expert.shell.rulebase import Source

Result = Plan | Mapping[str, Any] | str | os.PathLike[str]  # a plan, its `to_dict()`, or the path of that as JSON


@dataclass(frozen=True)
class Saved:
    label: str  # for messages
    order: Order
    made_with: Mapping[str, Any]
    plan: Plan | None

    @classmethod
    def read(cls, result: Result, alternative: int = 1) -> Saved:
        label, document = "result", result.to_dict() if isinstance(result, Plan) else result
        if isinstance(result, str | os.PathLike):
            label = os.fspath(result)
            document = parse_json(read_text(Path(result))[0], label)[0]
        if not isinstance(document, Mapping) or "steps" not in document:
            raise InputError(f"{label}: is not a result; save one with 'expert-restore run ... --json'")
        if document.get("format") != FORMAT:
            raise InputError(f"{label}: has format {document.get('format')!r}, and this version reads format {FORMAT}")
        plans = others if isinstance(others := document.get("alternatives"), list) and others else [document]
        if not 1 <= alternative <= len(plans):
            raise InputError(f"{label}: has no plan {alternative}; it holds {len(plans)}")
        try:
            order = Order.model_validate(plans[alternative - 1] if alternative > 1 else document)
        except ValidationError as error:
            problems = (f"{label}: {'.'.join(map(str, e['loc']))}: {e['msg'].lower()}" for e in error.errors())
            raise InputError(problems) from None
        return cls(label, order, _section(document, "made_with"), result if isinstance(result, Plan) else None)

    def settings(self, over: Mapping[str, Any] | None) -> Any:
        """Those that the result was made with, under these."""
        then = _section(self.made_with, "settings")
        try:
            parse_settings(then)
        except InputError as error:
            raise InputError(f"{self.label}: made_with.{problem}" for problem in error.problems) from None
        return overlay(then, over or {}) if isinstance(over or {}, Mapping) else over

    def rulebase(self, rules: Iterable[Source] | None, disable: Iterable[str]) -> RuleBase:
        """A plan in memory lends its own rules. No file is ever loaded because a result names it."""
        if rules is None and not disable and self.plan and self.plan.kind != "reconfiguration":
            return self.plan.rulebase
        return load_rules(rules or (), disable)

    def progress(
        self, network: Network, done: int, stuck: Iterable[str], opened: Iterable[str], closed: Iterable[str]
    ) -> tuple[Faults, Situation]:
        """The faults and the situation after the first `done` steps, and some switching outside the order."""
        steps = [(step.action, step.switch) for step in self.order.steps]
        problems: list[str] = []
        if isinstance(done, bool) or not isinstance(done, int) or not 0 <= done <= len(steps):
            problems.append(f"done: {self.label} has {len(steps)} steps, so give 0 to {len(steps)}, not {done!r}")
        stuck, opened, closed = (
            checked_switches(network, label, as_tuple(names), problems)
            for label, names in (("stuck", stuck), ("open", opened), ("closed", closed))
        )
        problems += [f"switch {name!r} is given as both open and closed" for name in opened if name in closed]
        mismatches: list[str] = []
        before = Situation.from_dict(self.order.situation.model_dump())
        faults = checked_places(network, self.order.faults, "fault", mismatches)
        with noting(mismatches):
            whole = replace(before, done=(*before.done, *steps)).checked(network)
        if problems := problems + [f"{self.label} does not fit the case: {problem}" for problem in mismatches]:
            raise InputError(problems)

        now = replace(whole, done=whole.done[: len(before.done) + done])
        states = {name: now.now().get(name) or normal_state(network, name) for name in (*opened, *closed)}
        if tagged := [name for name in closed if states[name] == "tagged"]:
            raise InputError(f"closed: switch {name!r} is tagged open by the steps done" for name in tagged)
        opened = tuple(name for name in opened if states[name] == "closed")
        by_hand = [("open", name) for name in opened]
        by_hand += [("close", name) for name in closed if states[name] != "closed"]
        stuck = tuple(dict.fromkeys([*now.stuck, *stuck]))
        return faults, replace(now, done=(*now.done, *by_hand), stuck=stuck, opened_by_hand=opened)

    def differences(self, study: Study, rulebase: RuleBase) -> Iterator[str]:
        """Warnings of what has changed since the result was made."""
        now = provenance(study, rulebase)
        if _section(self.made_with, "case").get("digest") not in (None, now["case"]["digest"]):
            yield f"The case has changed since {self.label} was made; this plan is for the case as it is now"
        files = _section(self.made_with, "rules").get("files")
        for file in files if isinstance(files, list) and self.order.kind != "reconfiguration" else ():
            if isinstance(file, Mapping) and file not in now["rules"]["files"]:
                yield f"{self.label} was made with the rule file {file.get('name')}, which is left out or has changed"


def _section(document: Mapping[str, Any], key: str) -> Mapping[str, Any]:
    section = document.get(key)
    return section if isinstance(section, Mapping) else {}
