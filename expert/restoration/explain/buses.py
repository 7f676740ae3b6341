"""Why a bus ends as it does and, if that is dead, what would have to change."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator
from itertools import islice

import numpy as np

from expert.grid.network import Array, Network
from expert.restoration.explain.answer import Explanation, Trial
from expert.restoration.explain.conditions import bar, disabled
from expert.restoration.explain.inquiry import Inquiry, said
from expert.restoration.explain.rivals import Rival
from expert.restoration.explain.vetoes import Veto
from expert.restoration.facts import Bus, Operation
from expert.restoration.space import Space, Switching
from expert.shell.trace import author

MOST_ROUTES, MORE_TRANSFERS = 3, 2


def explain_bus(inquiry: Inquiry, bus: int) -> Explanation:
    network, outage, replay = inquiry.network, inquiry.outage, inquiry.plan.replay
    name = network.bus_ids[bus]
    if replay.layout.is_live(bus):
        return _supplied(inquiry, bus)
    if outage.faulted[bus]:
        answer = Explanation("bus", name, "faulted", f"Bus {name} stays dead: it is in {inquiry.block}.")
    else:
        answer = _cut_off(inquiry, bus)
    if inquiry.is_restoration:
        ending = "Repair the fault" if inquiry.plan.faults else "Finish the work"
        answer.remedies.append(f"{ending}, and return the network to its normal state.")
    inquiry.ground(answer, map(author, inquiry.facts(Bus, id=name)))
    return answer


def _cut_off(inquiry: Inquiry, bus: int) -> Explanation:
    name = inquiry.network.bus_ids[bus]
    obstacle = next((obstacle for obstacle in inquiry.plan.obstacles if name in obstacle.buses), None)
    if obstacle is None or not inquiry.is_restoration:
        return Explanation("bus", name, "not_chosen", f"Bus {name} is dead after the plan for {inquiry.plan.subject}.")
    answer, reason = Explanation("bus", name, obstacle.kind, ""), obstacle.reason
    _find_remedies(inquiry, bus, answer)
    # The obstacle speaks of the whole island; the trials are of this very bus.
    if any(trial.rival for trial in answer.trials):
        answer.verdict, reason = "not_chosen", "it could be fed, but the search gave no such plan"
    elif vetoes := [trial.vetoes[0] for trial in answer.trials if trial.vetoes]:
        nearest = min(vetoes, key=_severity)
        answer.verdict = "limit" if nearest.reading else "vetoed"
        reason = f"feeding it {nearest.in_short}"
    place = f"in an island of {len(obstacle.buses)} buses with" if len(obstacle.buses) > 1 else "with its"
    answer.summary = f"Bus {name} stays dead, {place} {obstacle.load_kw.mode:.0f} kW: {reason}."
    return answer


def _severity(veto: Veto) -> float:
    return veto.reading.severity if veto.reading and veto.reading.solved else np.inf


def _supplied(inquiry: Inquiry, bus: int) -> Explanation:
    network, plan, layout = inquiry.network, inquiry.plan, inquiry.plan.replay.layout
    name = network.bus_ids[bus]
    path = [network.link_ids[link] for link in layout.up[layout.ancestors(int(layout.position[bus]))][1:]]
    ties = {fact["switch"] for fact in inquiry.facts(Operation, action="close")}.intersection(path)
    closings = [(number, step) for number, step in enumerate(plan.steps, 1) if step.switch in ties]
    if not closings:
        return Explanation("bus", name, "supplied", f"Bus {name} ends supplied, through no tie that the plan closes.")
    verdict = "transferred" if inquiry.outage.healthy[bus] else "restored"
    by = " and ".join(f"{step.switch} (step {number})" for number, step in closings)
    answer = Explanation("bus", name, verdict, f"Bus {name} is {verdict} by closing {by}.")
    answer.steps = [{"number": number, **step.to_dict()} for number, step in closings]
    inquiry.ground(answer, (step.firing for _, step in closings))
    return answer


def _find_remedies(inquiry: Inquiry, bus: int, answer: Explanation) -> None:
    network, space, final = inquiry.network, inquiry.space, inquiry.final
    if space is None or final is None:
        answer.notes.append(f"The rules never began a search{disabled(inquiry)}.")
        return
    for route in islice(_routes(network, bus, final.layout.live, _usable(inquiry, space)), MOST_ROUTES):
        change = f"Feeding it through {network.link_ids[route[0]]}, with the least load on the way,"
        if (switching := _along(final, route)) and (trial := inquiry.pose(switching, change)):
            answer.trials.append(trial)
    answer.remedies += _from_trials(inquiry, bus, answer.trials)
    if answer.trials and inquiry.outage.weight_kw[bus] > 0:
        answer.remedies += _by_other_plans(inquiry, space, bus, _policies(answer.trials))
    answer.remedies += _by_barred_switches(inquiry, space, bus)


def _from_trials(inquiry: Inquiry, bus: int, trials: list[Trial]) -> Iterator[str]:
    if passed := next((trial.rival for trial in trials if trial.rival), None):
        if passed.standing != "better":
            yield "Give it a load with a priority above 0: as it is, feeding it gains nothing."
        elif not inquiry.plan.search.complete:
            yield "Give the search a larger max_nodes: it was cut short."
        else:
            yield f"No rule forbids that plan ({passed.switching}), but none proposes it{disabled(inquiry)}."
        return
    # The policies come first: a way that only they bar needs no limit raised.
    for rule in _policies(trials):
        yield f"Lift the objection of {rule}."
    curable = [trial for trial in trials if trial.vetoes and all(veto.remedies for veto in trial.vetoes)]
    if curable:
        nearest = min(curable, key=lambda trial: max(map(_severity, trial.vetoes)))
        yield f"Set {' and '.join(veto.remedies[0] for veto in nearest.vetoes)}, if that is safe."


def _policies(trials: list[Trial]) -> list[str]:
    """The rules that object for a reason of their own, which no setting lifts."""
    return list(dict.fromkeys(veto.rule for trial in trials for veto in trial.vetoes if veto.is_policy))


def _by_other_plans(inquiry: Inquiry, space: Space, bus: int, named: list[str]) -> Iterator[str]:
    network, plan, start = inquiry.network, inquiry.plan, space.start()
    for route in islice(_routes(network, bus, start.layout.live, _usable(inquiry, space)), MOST_ROUTES):
        trial = (switching := _along(start, route)) and inquiry.pose(switching, "")
        if trial and trial.rival:
            if trial.rival.standing == "worse":
                yield (
                    f"Raise the priority of its load: it can be fed at the expense of other load"
                    f" ({trial.rival.switching})."
                )
            break
    wider: dict[str, object] = {"strategy": "exchange"}
    if plan.settings.strategy == "exchange":
        wider = {"max_transfers": plan.settings.max_transfers + MORE_TRANSFERS}
    found = inquiry.solve([[]], inquiry.nodes_left, wider)
    if found and found.plan and found.plan.replay.layout.is_live(bus):
        rival, [(setting, value)] = Rival.of(found.plan, plan), wider.items()
        if rival.standing == "better":
            yield f"Set {setting}={value}: the plan then feeds it ({rival.switching}), and {rival.outcome}."
    for veto in found.vetoes if found else ():
        if not veto.reading and veto.rule not in named:
            yield f"Lifting {veto.rule} might help, as it turns some switching down: {veto.reason.rstrip('.')}."


def _by_barred_switches(inquiry: Inquiry, space: Space, bus: int) -> Iterator[str]:
    network, outage, final = inquiry.network, inquiry.outage, inquiry.plan.replay.layout
    clear = ~outage.tagged & ~outage.faulted[network.from_bus] & ~outage.faulted[network.to_bus]
    usable, stuck = _usable(inquiry, space), inquiry.plan.situation.stuck
    blocked = (route for route in _routes(network, bus, final.live, clear) if not usable[route].all())
    for route in islice(blocked, MOST_ROUTES):
        bars = {network.link_ids[link]: bar(inquiry, link) for link in route if not usable[link]}
        needs = [
            f"allow {switch}, now forbidden: {said(found.firing)}"
            if found.verdict == "forbidden"
            else f"{'free' if switch in stuck else 'unlock'} {switch}"
            for switch, found in bars.items()
            if found
        ]
        yield f"For a way in, {' and '.join(needs)}. The limits on that way have not been checked."


def _usable(inquiry: Inquiry, space: Space) -> Array:
    usable = space.outage.layout.closed.copy()
    usable[[tie for tie in space.ties if tie not in inquiry.withdrawn]] = True
    return usable


def _routes(network: Network, bus: int, live: Array, usable: Array) -> Iterator[list[int]]:
    """For each link from the live network, the links from it to the bus. Those with the fewest ties come first."""
    onward: dict[int, tuple[int, int] | None] = {}
    waiting: deque[tuple[int, tuple[int, int] | None]] = deque([(bus, None)])
    while waiting:
        here, step = waiting.popleft()
        if live[here]:
            route = []
            while step:
                route.append(step[0])
                step = onward[step[1]]
            yield route
        elif here not in onward:
            onward[here] = step
            for link, other in network.neighbours[here]:
                if usable[link]:
                    (waiting.appendleft if network.normally_closed[link] else waiting.append)((other, (link, here)))


def _along(start: Switching, route: list[int]) -> Switching | None:
    """With the route closed, and all that can be cut off from it opened. None if that is not radial."""
    space, layout, network = start.space, start.layout, start.space.network
    fed = np.zeros(network.bus_count, bool)
    on_route = (end for link in route for end in network.ends[link] if not layout.is_live(end))
    fed[list(network.flood(on_route, layout.closed & ~space.can_open))] = True
    sides = np.flatnonzero(layout.closed & (fed[network.from_bus] != fed[network.to_bus])).tolist()
    switching = start.operate_all([*sides, *(link for link in route if not layout.closed[link])]).tidied()
    return switching if len(switching.layout.chords) <= len(space.outage.layout.chords) else None
