"""Picks, from a whole derivation, the few firings that tell an operator how the fault led to its end."""

from __future__ import annotations

from collections.abc import Container, Iterable, Mapping
from typing import NamedTuple

from expert.restoration.explain.records import Record

LONGEST_CHAIN = 6
ORIGINS = ("Fault", "Work")
CHANGES = ("Bus", "Link", "Step")


class Cause(NamedTuple):
    """One firing, in words."""

    number: int | None  # None if it is known only from a saved result
    rule: str
    text: str

    def __str__(self) -> str:
        return f"{self.text} [{self.rule}]"


def behind(records: Mapping[int, Record], ends: Iterable[int]) -> list[Record]:
    """These firings and all that they rest on, in the order of firing."""
    found: set[int] = set()
    waiting = list(ends)
    while waiting:
        if (number := waiting.pop()) in records and number not in found:
            found.add(number)
            waiting += records[number]["rests_on"]
    return [records[number] for number in sorted(found)]


def chain(derivation: list[Record], ends: Iterable[int], switches: Container[str]) -> list[Cause]:
    """It starts at a fault, and keeps the latest events if there are too many. `switches` are those of the plan."""
    ends = set(ends)
    origins = [record for record in derivation if _facts(record, "matched", *ORIGINS)]
    outage = next((record for record in derivation if _facts(record, "declared", "Isolated")), None)
    direct = {number for record in derivation if record["number"] in ends for number in record["rests_on"]}

    def is_event(record: Record) -> bool:
        if record["number"] in ends or _facts(record, "declared", "Operation"):
            return True
        if _facts(record, "declared", "Violation"):
            return record["number"] in direct  # the earlier ones were answered by other switches
        return outage is None and bool(_facts(record, "declared", *CHANGES))

    start = origins[:2] or [record for record in derivation if _facts(record, "matched", "Done", "Repaired")][-1:]
    if outage and origins:
        start = [record for record in origins if _facts(record, "declared", *CHANGES)][:2] or start
        start += [r for r in derivation if outage["number"] in r["rests_on"] and _facts(r, "declared", "Goal")][:1]
    events = [record for record in derivation if is_event(record) and record not in start]
    kept = {record["number"] for record in (*start, *events[len(start) - LONGEST_CHAIN :])} | ends
    causes, skipped = [], 0
    for record in sorted((*start, *events), key=lambda record: record["number"]):
        if record["number"] in kept:
            gap = f"(after {skipped} more) " if skipped else ""
            causes.append(Cause(record["number"], record["rule"], gap + _words(record, switches)))
        skipped = 0 if record["number"] in kept else skipped + 1
    return causes


def _facts(record: Record, role: str, *kinds: str) -> list[Record]:
    return [fact["fields"] for fact in record[role] if fact["kind"] in kinds]


def _words(record: Record, switches: Container[str]) -> str:
    reason, done = record["reason"], _facts(record, "declared", "Operation", "Step")
    if _facts(record, "declared", "Violation"):
        return f"that would break a limit: {reason}"
    if devices := [fields for fields in _facts(record, "declared", "Protector") if fields.get("switch")]:
        return f"{devices[0].get('fault')} is fed through {' and '.join(str(d['switch']) for d in devices)}"
    if done and _facts(record, "matched", "Revision"):
        return f"keep {len(done)} operation{'s' * (len(done) > 1)} of an earlier plan, and decide the rest afresh"
    if len(named := {str(fields.get("switch")) for fields in done}) != 1:
        return reason
    [switch], actions = named, " and ".join(dict.fromkeys(str(fields.get("action")) for fields in done))
    return f"{actions} {switch}{' (tried, and later dropped)' * (switch not in switches)}: {reason}"
