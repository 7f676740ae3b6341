"""A plan, or the health of a case, as the text that an operator reads."""

import textwrap
from collections.abc import Iterable, Iterator, Mapping, Sequence

from expert.grid.limits import QUANTITIES, percent
from expert.grid.settings import Settings
from expert.report.terminal import printable
from expert.restoration.extremes import Extreme
from expert.restoration.health import Health
from expert.restoration.plan import Plan
from expert.restoration.situations.situation import Situation
from expert.words import counted

WIDTH = 118
MOST_IDS, MOST_OBSTACLES = 8, 8
TITLES = {"drop": "Voltage drop", "rise": "Voltage rise", "loading": "Loading", "source": "Source loading"}


def outcome(plan: Plan) -> str:
    """The result in a sentence."""
    outage_kw, restored_kw = plan.outage_kw.mode, plan.restored_kw.mode
    dead_kw = outage_kw - restored_kw
    if plan.kind == "revert" and (left := len(plan.displaced_switches)):
        rest = f"; {dead_kw:.0f} kW stays dead" * (dead_kw > 0)
        return f"{left} {'switch is' if left == 1 else 'switches are'} not put back{rest}."
    if plan.kind == "revert":
        return "Every switch is put back." if plan.steps else "There is nothing to put back."
    if plan.kind == "planned_outage" and not outage_kw:
        return "No load beyond the block depends on it."
    if plan.kind == "planned_outage":
        rest = f"; {dead_kw:.0f} kW has no supply until the work ends" * (plan.status != "restored")
        return f"{restored_kw:.0f} of the {outage_kw:.0f} kW beyond the block is moved to other supplies{rest}."
    return {
        "no_outage": "No healthy load loses its supply.",
        "restored": f"All {outage_kw:.0f} kW of healthy load is restored.",
        "partial": f"{restored_kw:.0f} of {outage_kw:.0f} kW is restored; {dead_kw:.0f} kW stays dead.",
        "none": f"None of the {outage_kw:.0f} kW of healthy load is restored.",
    }[plan.status]


def plan_text(plan: Plan) -> str:
    search, block = plan.search, "Out of service" if plan.situation.outages else "Faulted buses"
    appraisal = [
        ("Cost", f"{plan.cost:g}"),
        ("Merit", f"{plan.merit:.2f}, with a quality index of {plan.quality_index:.2f}"),
    ]
    rows = [
        *([(block, some(plan.faulted_buses))] if plan.faulted_buses else []),
        ("Restored", f"{plan.restored_kw:.0f} of {plan.outage_kw:.0f} kW"),
        *(("Left dead", text) for text in _left_dead(plan)),
        *extreme_rows(plan.worst, plan.settings),
        ("Losses", f"{plan.losses_kw:.1f} kW"),
        *(appraisal if plan.kind != "revert" else []),
        (
            "Search",
            f"{'complete' if search.complete else 'not complete'}: {search.nodes} nodes,"
            f" {search.load_flows} load flows, {search.rules_fired} rules fired",
        ),
    ]
    heading = wrapped("", f"{plan.case.name or plan.case.path or 'Case'}: {plan.subject}. {outcome(plan)}")
    first = plan.precautions if plan.steps else []
    order = [*(line for precaution in first for line in wrapped("First: ", precaution)), *step_lines(plan)]
    warnings = warning_lines(warning for warning in plan.warnings if warning not in first)
    return paragraphs(heading, table(starting_point(plan.situation)), warnings, order, table(rows))


def health_text(health: Health) -> str:
    case = health.case
    counts = f"{len(case.buses)} buses, {len(case.links)} links, {health.switches} operable switches"
    rows = [
        ("Load", f"{health.load_kw:.0f} kW"),
        *extreme_rows(health.worst, health.settings),
        ("Losses", f"{health.losses_kw:.2f} kW"),
    ]
    heading = wrapped("", f"{case.name or case.path or 'The case'} is valid: {counts}, {counted(health.ties, 'tie')}.")
    return paragraphs(heading, warning_lines(health.warnings), table(rows))


def step_lines(plan: Plan) -> Iterator[str]:
    """Without the precautions, which are among the warnings."""
    width = min(max((len(printable(step.switch)) for step in plan.steps), default=0), 30)
    for number, step in enumerate(plan.steps, 1):
        reason = step.reason.removeprefix(" ".join([*plan.precautions, "Then: "]))
        yield from wrapped(f"{number:3}. {step.action:5} {step.switch:{width}}  ", f"{reason} [{step.rule}]")


def some(ids: Sequence[str]) -> str:
    return ", ".join(ids[:MOST_IDS]) + (f" and {len(ids) - MOST_IDS} more" if len(ids) > MOST_IDS else "")


def wrapped(lead: str, text: str) -> list[str]:
    """Printable lines, hanging after the lead. An id is never split."""
    lead = printable(lead)
    return textwrap.wrap(
        printable(text),
        WIDTH,
        initial_indent=lead,
        subsequent_indent=" " * min(len(lead), 45),
        break_long_words=False,
        break_on_hyphens=False,
    )


def starting_point(situation: Situation) -> Iterator[tuple[str, str]]:
    """In full, for the operator to hold against the network before the first step."""
    lists = {
        "Open today": situation.open,
        "Closed today": situation.closed,
        "Locked": situation.locked,
        "Already done": [f"{action} {switch}" for action, switch in situation.done],
        "Stuck": situation.stuck,
    }
    return ((title, ", ".join(names)) for title, names in lists.items() if names)


def _left_dead(plan: Plan) -> Iterator[str]:
    for obstacle in plan.obstacles[:MOST_OBSTACLES]:
        yield f"{obstacle.load_kw.mode:.0f} kW at {some(obstacle.buses)}: {obstacle.reason}"
    if rest := plan.obstacles[MOST_OBSTACLES:]:
        yield f"{sum(obstacle.load_kw.mode for obstacle in rest):.0f} kW in {len(rest)} more islands; see --json"


def extreme_rows(worst: Mapping[str, Extreme], settings: Settings) -> Iterator[tuple[str, str]]:
    for quantity, extreme in worst.items():
        if extreme.element is not None:
            kind = QUANTITIES[quantity]
            place = f"at {kind.element} {extreme.element}"
            yield (
                TITLES[quantity],
                f"{percent(extreme.value_pct)} {place}; limit {getattr(settings, kind.limit).mode:g}%",
            )


def warning_lines(warnings: Iterable[str]) -> list[str]:
    return [line for warning in warnings for line in wrapped("Warning: ", warning)]


def table(rows: Iterable[tuple[str, str]]) -> list[str]:
    return [line for title, text in rows for line in wrapped(f"{title:16}", text)]


def paragraphs(*parts: Iterable[str]) -> str:
    return "\n\n".join(filter(None, map("\n".join, parts)))
