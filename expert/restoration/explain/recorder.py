"""The trace of a run: bounded however long the search, and always with the whole derivation of the plan."""

from __future__ import annotations

from collections import Counter, deque
from collections.abc import Iterator
from typing import Any

from expert.restoration.explain.records import Record, Records
from expert.restoration.plan import Plan
from expert.restoration.provenance import provenance
from expert.shell import Engine, Solution
from expert.shell.production import Activation
from expert.shell.search import Branch
from expert.shell.trace import Firing, Observer, author

FORMAT = 1
FIRST_FIRINGS, LAST_FIRINGS, LAST_SOLUTIONS = 1000, 50, 100


class Recorder(Observer):
    """Keeps firings as they are, and puts them into words only at the end."""

    def __init__(self) -> None:
        self.engine: Any = None
        self.plan: Plan | None = None
        self._first: list[Firing] = []
        self._last: deque[Firing] = deque(maxlen=LAST_FIRINGS)
        self._solutions: deque[Record] = deque(maxlen=LAST_SOLUTIONS)
        self._counts: Counter[str] = Counter()
        self._pruned = 0

    def will_fire(self, engine: Engine, activation: Activation) -> None:
        self.engine = engine
        self._counts[activation.rule.name] += 1

    def fired(self, firing: Firing) -> None:
        (self._first if firing.number <= FIRST_FIRINGS else self._last).append(firing)

    def pruned(self, branch: Branch) -> None:
        self._pruned += 1

    def solved(self, solution: Solution) -> None:
        if solution.is_best and solution.mark.firing:
            self._solutions.append(
                {"type": "solution", "after": solution.mark.firing.number, "worth": str(solution.value)}
            )

    def finish(self, plan: Plan) -> None:
        self.plan, self.engine = plan, plan.planner.engine

    def records(self, error: str | None = None) -> Iterator[Record]:
        """A header; firings and better plans in their order; a summary; and the result, or else the error."""
        plan, engine, records = self.plan, self.engine, Records()
        yield {"type": "header", "format": FORMAT, "made_with": provenance(engine.study, engine.rulebase)}
        firings = {}
        if plan:
            path = plan.last_firing.path() if plan.last_firing else []
            firings = records.derivation([*path, *map(author, plan.facts), *(step.firing for step in plan.steps)])
        in_plan = set(firings)
        # After an error, the engine's last firing is the one that failed.
        others = [*self._first, *self._last, *([] if plan else [engine.last_firing])]
        firings |= {firing.number: records.firing(firing) for firing in others}
        lines = [(n, 0, {"type": "firing", "in_plan": n in in_plan, **record}) for n, record in firings.items()]
        lines += [(solution["after"], 1, solution) for solution in self._solutions]
        yield from (line for _, _, line in sorted(lines, key=lambda entry: entry[:2]))
        yield {
            "type": "summary",
            "rules_fired": engine.rules_fired,
            "left_out": engine.rules_fired - len(firings),
            "branches_pruned": self._pruned,
            "by_rule": dict(self._counts),
        }
        if plan:
            chosen_by = [step.firing and step.firing.number for step in plan.steps]
            yield {"type": "result", "step_firings": chosen_by, "result": plan.to_dict()}
        else:
            yield {"type": "error", "message": error}
