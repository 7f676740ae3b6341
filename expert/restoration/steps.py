"""The lines of a switching order."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field

from experta import Fact

from expert.restoration import facts
from expert.shell.trace import Firing, author

PHASES = facts.Step.__fields__["phase"].choices


@dataclass(frozen=True)
class Step:
    action: str  # "trip", "open", "tag", "close" or "untag"
    switch: str
    rule: str
    reason: str
    firing: Firing | None = field(default=None, repr=False, compare=False)  # the one that chose it

    def to_dict(self) -> dict[str, str]:
        return {"action": self.action, "switch": self.switch, "rule": self.rule, "reason": self.reason}


def steps_in(memory: Iterable[Fact]) -> list[Step]:
    """The switching order that the `Step` facts spell, each line with the rule that chose it."""
    lines = [fact for fact in memory if isinstance(fact, facts.Step)]
    lines.sort(key=lambda line: (PHASES.index(line.get("phase", "restore")), line.get("order", 0)))
    steps = []
    for line in lines:
        firing = author(line.get("operation", line))
        rule, reason = (firing.rule, firing.reason) if firing else ("", "given")
        reason += f"; {line['detail']}" if line.get("detail") else ""
        steps.append(Step(line.get("action", ""), line.get("switch", ""), rule, reason, firing))
    return steps
