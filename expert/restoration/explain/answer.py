"""An explanation, as data and in words."""

from __future__ import annotations

from collections.abc import Container, Iterable, Iterator, Mapping
from copy import deepcopy
from dataclasses import dataclass, field
from typing import Any

from expert.restoration.explain.chain import Cause, behind, chain
from expert.restoration.explain.records import Record
from expert.restoration.explain.rivals import Rival
from expert.restoration.explain.vetoes import Veto

FORMAT = 1


@dataclass(frozen=True)
class Trial:
    """One exact switching, near to the plan, as the rules judged it."""

    change: str  # how it differs from the plan, in words
    operations: tuple[tuple[str, str], ...]  # action and switch
    vetoes: tuple[Veto, ...] = ()
    rival: Rival | None = None  # if the rules let it through

    def to_dict(self) -> dict[str, Any]:
        return {
            "change": self.change,
            "operations": [{"action": action, "switch": switch} for action, switch in self.operations],
            "vetoes": [veto.to_dict() for veto in self.vetoes],
            "rival": self.rival and self.rival.to_dict(),
        }

    def __str__(self) -> str:
        if self.rival:
            return f"{self.change} breaks no rule, and {self.rival.outcome}."
        failures = " It also ".join(map(str, self.vetoes)) or "is taken as a plan by no rule."
        return f"{self.change} {failures}"


@dataclass
class Explanation:
    """Why a plan treats one switch, or one bus, as it does. `str()` gives it in words."""

    about: str  # "switch" or "bus"
    id: str
    verdict: str
    summary: str
    steps: list[dict[str, Any]] = field(default_factory=list)  # the plan's own, each with its number
    chain: list[Cause] = field(default_factory=list)
    derivation: list[Record] = field(default_factory=list)
    trials: list[Trial] = field(default_factory=list)
    rival: Rival | None = None  # the best plan without a switch that the plan uses, or with one that it does not
    search: dict[str, Any] | None = None  # `complete` and `nodes`, if the problem was solved again
    vetoes: list[Veto] = field(default_factory=list)  # what stood in the way of that search, if it found no plan
    remedies: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    made_with: Mapping[str, Any] = field(default_factory=dict)

    def rest_on(self, records: Mapping[int, Record], ends: Iterable[int], switches: Container[str]) -> None:
        """Take the firings that lead up to these as the grounds. `switches` are those that the plan's steps name."""
        ends = list(ends)
        self.derivation = behind(records, ends)
        self.chain = chain(self.derivation, ends, switches)

    def to_dict(self, derivation: bool = False) -> dict[str, Any]:
        """With `derivation`, also every firing behind the chain, with its facts."""
        return {
            "format": FORMAT,
            self.about: self.id,
            "verdict": self.verdict,
            "summary": self.summary,
            "steps": deepcopy(self.steps),
            "chain": [cause._asdict() for cause in self.chain],
            **({"derivation": deepcopy(self.derivation)} if derivation else {}),
            "trials": [trial.to_dict() for trial in self.trials],
            "rival": self.rival and self.rival.to_dict(),
            "search": self.search and dict(self.search),
            "vetoes": [veto.to_dict() for veto in self.vetoes],
            "remedies": list(self.remedies),
            "notes": list(self.notes),
            "warnings": list(self.warnings),
            "text": str(self),
            "made_with": deepcopy(self.made_with),
        }

    def rows(self) -> Iterator[tuple[str, str]]:
        """What follows the summary, each line with a title."""
        yield from (("Then" if count else "Because", str(cause)) for count, cause in enumerate(self.chain))
        yield from (("Tried", str(trial)) for trial in self.trials)
        title = "Without it" if self.steps else "With it"
        is_complete = bool(self.search and self.search["complete"])
        if self.rival and self.search:
            yield title, f"The best plan{' found' * (not is_complete)} ({self.rival.switching}) {self.rival.outcome}."
        elif self.search:
            nothing = "The rules allow no plan." if is_complete else "No plan was found."
            yield title, " ".join([nothing, *(f"One attempt {veto.objection}" for veto in self.vetoes[:2])])
        if self.search and not is_complete:
            yield "Note", f"That search was cut short after {self.search['nodes']} nodes; a better plan may exist."
        yield from (("Remedy", remedy) for remedy in self.remedies)
        yield from (("Note", note) for note in self.notes)

    def lines(self) -> list[str]:
        warnings = [f"Warning: {warning}" for warning in self.warnings]
        return [*warnings, self.summary, *(f"{title}: {text}" for title, text in self.rows())]

    def __str__(self) -> str:
        return "\n".join(self.lines())

    def __repr__(self) -> str:
        return f"<Explanation of {self.about} {self.id}: {self.verdict}>"
