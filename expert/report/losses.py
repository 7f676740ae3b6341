"""A plan for minimum losses, as the text that an operator reads."""

from expert.report.text import _extremes, _paragraphs, _starting_point, _table, _warnings, step_lines, wrapped
from expert.restoration.losses.plan import LossPlan


def losses_text(plan: LossPlan) -> str:
    search = plan.search
    rows = [
        ("Losses", f"{plan.losses_kw:.2f} kW; before the plan {plan.losses_before_kw:.2f} kW"),
        *([("Left dead", f"{plan.outage_kw:.0f} kW, which has no supply now either")] if plan.outage_kw.mode else []),
        *_extremes(plan.worst, plan.settings),
        ("Cost", f"{plan.cost:g}"),
        ("Search", f"{search.nodes} nodes, {search.load_flows} load flows, {search.rules_fired} rules fired"),
    ]
    heading = wrapped("", f"{plan.case.name or plan.case.path or 'Case'}: {_outcome(plan)}")
    start = _table(_starting_point(plan.situation))
    return _paragraphs(heading, start, _warnings(plan.warnings), step_lines(plan), _table(rows))


def _outcome(plan: LossPlan) -> str:
    before_kw, after_kw = plan.losses_before_kw.mode, plan.losses_kw.mode
    if not plan.steps:
        return f"no switching was found that lowers the losses of {before_kw:.2f} kW within the rules."
    change_pct = 100 * (after_kw - before_kw) / (before_kw or 1)
    return f"{len(plan.steps)} steps take the losses from {before_kw:.2f} to {after_kw:.2f} kW ({change_pct:+.1f}%)."
