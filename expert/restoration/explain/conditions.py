"""The conditions that rule a switch out before any load flow, in the order in which they are checked."""

from __future__ import annotations

from typing import NamedTuple

from expert.grid.network import Network
from expert.restoration.explain.inquiry import Inquiry
from expert.restoration.facts import Bus, Folded, Forbidden, Link
from expert.shell.trace import Firing, author


class Bar(NamedTuple):
    verdict: str
    reason: str  # said of the switch
    firing: Firing | None = None  # the one that made it so


def bar(inquiry: Inquiry, link: int) -> Bar | None:
    """The first thing that keeps restoration from operating this link, whatever else the plan does."""
    network, outage, space = inquiry.network, inquiry.outage, inquiry.space
    switch, ends = network.link_ids[link], network.ends[link]
    if network.case.links[link].switch is None:
        return Bar("no_switch", f"it has no switch{_switches_round(inquiry.network, link)}")
    if not network.operable[link]:
        return Bar("locked", "it is stuck" if switch in inquiry.plan.situation.stuck else "it is locked")
    if outage.tagged[link]:
        return Bar("tagged", "it is tagged", next(map(author, inquiry.facts(Link, id=switch)), None))
    if outage.faulted[ends[0]]:
        faulted = inquiry.facts(Bus, id=network.bus_ids[ends[0]])
        return Bar("faulted", f"both its ends are in {inquiry.block}", next(map(author, faulted), None))
    for fact in inquiry.facts(Forbidden, switch=switch):
        firing = author(fact)
        by = f"rule {firing.rule} forbids operating it" if firing else "it was ruled out before the search began"
        return Bar("forbidden", by, firing)
    if firing := inquiry.withdrawn.get(link):
        return Bar("forbidden", f"rule {firing.rule} takes it out of use", firing)
    if not inquiry.is_restoration:
        return Bar("not_tried", f"no step operates it, and a plan for {inquiry.plan.subject} is not solved again")
    if space is None:
        return Bar("no_search", f"the rules never began a search{disabled(inquiry)}")
    if outage.layout.closed[link] and not space.can_open[link]:
        folded = next((fact for fact in inquiry.facts(Folded) if not set(ends).isdisjoint(fact["buses"])), None)
        return Bar("lateral", "it feeds a healthy lateral that no tie could pick up", folded and author(folded))
    if space.is_transfer[link] and not inquiry.plan.settings.max_transfers:
        return Bar("no_transfers", "opening it would transfer healthy load, and max_transfers is 0")
    return None


def _switches_round(network: Network, link: int) -> str:
    """What the asker may have meant: pandapower and OpenDSS name a line and its switches apart."""
    links = network.case.links
    beside = [
        links[other].id
        for other, ends in enumerate(network.ends)
        if links[other].switch and not set(ends).isdisjoint(network.ends[link])
    ]
    return (
        f" of its own; next to it {'is' if len(beside) == 1 else 'are'} {', '.join(beside)}"
        if 0 < len(beside) <= 6
        else ""
    )


def disabled(inquiry: Inquiry) -> str:
    names = inquiry.plan.rulebase.disabled
    return f" (disabled: {', '.join(names)})" if names else ""
