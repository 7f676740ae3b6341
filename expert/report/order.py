"""The switching order as rows, with what a crew needs to find each switch; and those rows as CSV."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

from expert.report.spreadsheet import Cell, csv_text

if TYPE_CHECKING:
    from expert.restoration.plan import Plan

SIGNED = ("time", "done_by", "checked_by")


class Row(NamedTuple):
    step: int
    action: str
    switch: str
    device: str
    control: str  # "remote", or empty: many cases do not say
    from_bus: str
    to_bus: str
    rule: str
    reason: str


def order_rows(plan: Plan) -> list[Row]:
    rows = []
    for number, step in enumerate(plan.steps, 1):
        link = plan.case.links[plan.replay.network.link_index[step.switch]]
        device = link.switch.kind if link.switch else "line"
        control = "remote" if link.switch and link.switch.remote else ""
        place = link.from_bus, link.to_bus
        rows.append(Row(number, step.action, step.switch, device, control, *place, step.rule, step.reason))
    return rows


def order_csv(plan: Plan) -> str:
    """One row a step, with empty columns to sign. The plan's warnings stand in the first row."""
    warnings = " | ".join(plan.warnings)
    rows: list[list[Cell]] = [[*Row._fields, "warnings", *SIGNED]]
    for row in order_rows(plan):
        rows.append([*row, warnings * (row.step == 1), *[None] * len(SIGNED)])
    return csv_text(rows)
