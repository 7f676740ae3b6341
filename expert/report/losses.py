"""A plan for minimum losses, as the text that an operator reads."""

from expert.report.text import _extremes, _paragraphs, _table, _warnings, step_lines, wrapped
from expert.restoration.losses.plan import LossPlan


def losses_text(plan: LossPlan) -> str:
    search = plan.search
    rows = [
        ("Losses", f"{plan.losses_kw:.2f} kW; in the normal state {plan.normal_losses_kw:.2f} kW"),
        *_extremes(plan.worst, plan.settings),
        ("Cost", f"{plan.cost:g}"),
        ("Search", f"{search.nodes} nodes, {search.load_flows} load flows, {search.rules_fired} rules fired"),
    ]
    heading = wrapped("", f"{plan.case.name or plan.case.path or 'Case'}: {_outcome(plan)}")
    return _paragraphs(heading, _warnings(plan.warnings), step_lines(plan), _table(rows))


def _outcome(plan: LossPlan) -> str:
    before_kw, after_kw = plan.normal_losses_kw.mode, plan.losses_kw.mode
    if not plan.steps:
        return f"no switching was found that lowers the losses of {before_kw:.2f} kW within the rules."
    change_pct = 100 * (after_kw - before_kw) / (before_kw or 1)
    return f"{len(plan.steps)} steps take the losses from {before_kw:.2f} to {after_kw:.2f} kW ({change_pct:+.1f}%)."
