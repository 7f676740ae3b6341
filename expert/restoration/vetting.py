"""Checks on a user's rules as they fire, so that the error names their line and not the built-in rule that suffers."""

from __future__ import annotations

import traceback
from collections.abc import Iterator, Sequence
from functools import cached_property
from math import inf
from numbers import Real
from typing import Any

from experta import Fact

from expert.errors import RuleError, suggestion
from expert.fuzzy import Fuzzy
from expert.restoration.facts import ColdLoad, Forbidden, Isolated, State, Surcharge, Tariff, Violation
from expert.restoration.rules import Rules
from expert.shell.facts import fields_of
from expert.shell.production import Activation
from expert.shell.trace import Firing

POLICIES = (Forbidden, Surcharge, Tariff, ColdLoad)


class Vetting(Rules):
    @property
    def objections(self) -> Sequence[Firing]:
        return list(self._objections.values())

    @cached_property
    def _objections(self) -> dict[str, Firing]:
        return {}

    @cached_property
    def _own_files(self) -> set[str | None]:
        return {module.__file__ for module in self.rulebase.modules if module.__spec__ is None}

    def declare(self, *facts: Fact) -> Any:
        for fact in facts:
            if isinstance(fact, POLICIES) and self._acting:
                fact.validate()
                if problems := list(self._problems(fact)):
                    raise ValueError(f"{type(fact).__name__} {'; '.join(problems)}")
        return super().declare(*facts)

    def veto(self, template: str | None = None, /, **values: Any) -> None:
        super().veto(template, **values)
        if self._acting and self.goals and self.goals[0]["name"] == "ISOLA" and not self.find(Isolated):
            what = "vetoes before the fault is isolated; make it match a fact of the search, such as Operation"
            raise self._acting.activation.rule.failure(what, self._acting.matched)

    def fire(self, activation: Activation) -> Firing:
        try:
            firing = super().fire(activation)
        except RuleError as error:
            # A built-in rule may have called the user's code, such as a merit() of their own.
            frames = traceback.extract_tb(error.__context__.__traceback__) if error.__context__ else []
            own = [frame for frame in frames if frame.filename in self._own_files - {activation.rule.file}]
            if not own:
                raise
            raise RuleError(f"{own[-1].filename}:{own[-1].lineno}: in {own[-1].name}(), from\n{error}") from error
        if activation.rule.file in self._own_files and (firing.vetoes or any(map(self._objects, firing.declared))):
            self._objections.setdefault(firing.rule, firing)
        return firing

    def _objects(self, fact: Fact) -> bool:
        network = self.study.network
        if isinstance(fact, Forbidden):
            return bool(network.operable[network.link_index[fact["switch"]]])
        return isinstance(fact, Violation)

    def _problems(self, fact: Fact) -> Iterator[str]:
        network = self.study.network
        if missing := [name for name in fact.__fields__ if name not in fact]:
            yield f"needs {' and '.join(missing)}"
        for name, noun, ids in (("switch", "link", network.link_index), ("bus", "bus", network.bus_index)):
            if name in fact and fact[name] not in ids:
                yield f"names the {noun} {fact[name]!r}, which the case does not have{suggestion(fact[name], ids)}"
        if "cost" in fact and (isinstance(fact["cost"], str) or not all(abs(x) < inf for x in Fuzzy.of(fact["cost"]))):
            yield f"needs a cost that is a number, or three, not {fact['cost']!r}"
        if "factor" in fact and not (isinstance(fact["factor"], Real) and 0 < float(fact["factor"]) < inf):
            yield f"needs a factor above zero, not {fact['factor']!r}"
        # The moves look for Forbidden themselves, so that one still counts.
        if (
            not isinstance(fact, Forbidden)
            and (self.search or self.find(State))
            and not self.find(type(fact), **fields_of(fact))
        ):
            yield "comes too late to count: it is read once, as the search begins"
