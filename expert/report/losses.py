"""A plan for minimum losses, as the text that an operator reads."""

from expert.report.text import extreme_rows, paragraphs, starting_point, step_lines, table, warning_lines, wrapped
from expert.restoration.losses.plan import LossPlan


def losses_text(plan: LossPlan) -> str:
    search = plan.search
    rows = [
        ("Losses", f"{plan.losses_kw:.2f} kW; before the plan {plan.losses_before_kw:.2f} kW"),
        *([("Left dead", f"{plan.outage_kw:.0f} kW, which has no supply now either")] if plan.outage_kw.mode else []),
        *extreme_rows(plan.worst, plan.settings),
        ("Cost", f"{plan.cost:g}"),
        ("Search", f"{search.nodes} nodes, {search.load_flows} load flows, {search.rules_fired} rules fired"),
    ]
    heading = wrapped("", f"{plan.case.name or plan.case.path or 'Case'}: {losses_outcome(plan)}")
    start = table(starting_point(plan.situation))
    return paragraphs(heading, start, warning_lines(plan.warnings), step_lines(plan), table(rows))


def losses_outcome(plan: LossPlan) -> str:
    before_kw, after_kw = plan.losses_before_kw.mode, plan.losses_kw.mode
    if not plan.steps:
        return f"no switching was found that lowers the losses of {before_kw:.2f} kW within the rules."
    change_pct = 100 * (after_kw - before_kw) / (before_kw or 1)
    return f"{len(plan.steps)} steps take the losses from {before_kw:.2f} to {after_kw:.2f} kW ({change_pct:+.1f}%)."
