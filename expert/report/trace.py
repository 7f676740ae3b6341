"""A trace, as JSON Lines or as text."""

import json
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from expert.report.terminal import printable

Record = Mapping[str, Any]
MOST_FACTS = 12


def trace_json(records: Iterable[Record]) -> Iterator[str]:
    encode = json.JSONEncoder(allow_nan=False, check_circular=False, separators=(",", ":")).encode
    return (encode(record) + "\n" for record in records)


def trace_lines(records: Iterable[Record]) -> Iterator[str]:
    return map(printable, _lines(records))


def firing_lines(firing: Record, mark: str = " ") -> Iterator[str]:
    """The rule and its reason; then the facts that it matched, added (+) and removed (-)."""
    yield f"{mark}{firing['number']:5} {firing['rule']}{' vetoes' * firing['vetoes']}: {firing['reason']}"
    for sign, role in (("if", "matched"), ("+", "declared")):
        yield from (f"{sign:>9} {_fact(fact)}" for fact in firing[role][:MOST_FACTS])
        if len(firing[role]) > MOST_FACTS:
            yield f"{sign:>9} and {len(firing[role]) - MOST_FACTS} more"
    if gone := [fact["kind"] for fact in firing["retracted"]]:
        counted = (f"{gone.count(kind)} x {kind}" if gone.count(kind) > 1 else kind for kind in dict.fromkeys(gone))
        yield f"{'-':>9} {', '.join(counted)}"


def _fact(fact: Record) -> str:
    fields = (f"{name}={value}" for name, value in fact["fields"].items() if value is not None and value != {})
    return f"{fact['kind']}({', '.join(fields)})"


def _lines(records: Iterable[Record]) -> Iterator[str]:
    last = 0
    for record in records:
        if record["type"] == "header":
            case, rules = record["made_with"]["case"], record["made_with"]["rules"]
            own = "".join(f", {file['name']}" for file in rules["files"])
            without = f", without {', '.join(rules['disabled'])}" if rules["disabled"] else ""
            name = case["name"] or case["path"] or "the case"
            yield f"Trace of {name}, by the built-in rules{own}{without}. A * marks the firings behind the plan."
        elif record["type"] == "firing":
            if record["number"] > last + 1:
                yield f"       ({record['number'] - last - 1} firings left out)"
            if record["after"] and record["after"] != record["number"] - 1:
                yield f"       (back to the state after {record['after']})"
            last = record["number"]
            yield from firing_lines(record, "*" if record["in_plan"] else " ")
        elif record["type"] == "solution":
            yield f"       (best plan so far, after {record['after']}: {record['worth']})"
        elif record["type"] == "summary":
            yield (
                f"{record['rules_fired']} rules fired, of which {record['left_out']} are left out;"
                f" {record['branches_pruned']} branches were dropped as they could not beat the best plan."
            )
