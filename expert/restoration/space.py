"""The reduced network that a search works on, and one candidate switching in it."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from expert.fuzzy import ZERO, Fuzzy
from expert.grid.feeders import tie_kind
from expert.grid.layout import ROOT, Layout
from expert.grid.network import Array
from expert.restoration.outage import Outage, Survey


def usable_ties(outage: Outage) -> Array:
    """The open switches that could be closed."""
    network = outage.network
    clear = ~outage.faulted[network.from_bus] & ~outage.faulted[network.to_bus] & ~outage.tagged
    return np.flatnonzero(network.operable & ~outage.layout.closed & clear)


def laterals(outage: Outage) -> Array:
    """By bus: supplied, with no tie beyond it. It has one way to a source, so no plan can change how it is fed."""
    return _tieless(outage) & outage.healthy


def _tieless(outage: Outage) -> Array:
    layout, network, ties = outage.layout, outage.network, usable_ties(outage)
    ends = np.concatenate([end[[*ties, *layout.chords]] for end in (network.from_bus, network.to_bus)])
    passed = np.bincount(layout.position[ends] + 1, minlength=network.bus_count + 1).cumsum()
    tieless = passed[np.arange(network.bus_count) + layout.size] == passed[:-1]
    return (tieless & (layout.up != ROOT))[layout.position]


class Space:
    """What the rules have said may move, and at what cost. Masks and prices are by link."""

    def __init__(
        self,
        outage: Outage,
        tariffs: Mapping[str, Fuzzy],
        surcharges: Iterable[tuple[str, Fuzzy]] = (),
        forbidden: Iterable[str] = (),
        folded: Iterable[int] = (),
        load_factors: Iterable[tuple[str, float]] = (),
    ) -> None:
        self.outage, self.study, self.network = outage, outage.study, outage.network
        network, healthy = self.network, outage.healthy
        allowed = np.ones(network.link_count, bool)
        allowed[network.links(forbidden)] = False
        self.ties = np.array([tie for tie in usable_ties(outage) if allowed[tie]], np.intp)
        shown = ~outage.faulted
        shown[list(folded)] = False
        self.can_open = network.operable & outage.layout.closed & allowed
        self.can_open &= shown[network.from_bus] & shown[network.to_bus]
        self.is_transfer = outage.layout.closed & healthy[network.from_bus] & healthy[network.to_bus]

        self.price = np.tile(np.array(tariffs.get("open", ZERO)), (network.link_count, 1))
        for tie in np.flatnonzero(~network.normally_closed).tolist():
            self.price[tie] = tariffs.get(tie_kind(network, tie) or "open", ZERO)
        for switch, extra in surcharges:
            self.price[network.link_index[switch]] += extra
        if (self.price < 0).any():
            switch = network.link_ids[self.price.min(axis=1).argmin()]
            raise ValueError(f"the Tariff and Surcharge facts give switch {switch} a cost below zero")

        self.load_factor: Array | None = None
        for bus, factor in load_factors:
            self.load_factor = np.ones(network.bus_count) if self.load_factor is None else self.load_factor
            self.load_factor[network.bus_index[bus]] *= factor

    def price_of(self, link: int) -> Fuzzy:
        return Fuzzy(*self.price[link].tolist())

    @cached_property
    def twins(self) -> tuple[Array, Array]:
        """Switches in a row, with no load or tie between them, are all but alike. Two masks, which each leave out one.

        The first holds all but the uppermost of each row, and the second all but the lowest.
        """
        layout, network = self.outage.layout, self.network
        matters: Array = np.logical_or(self.study.demand.load_pu.any(axis=0), self.study.generating)
        for end in (network.from_bus, network.to_bus):
            matters[end[[*self.ties, *layout.chords]]] = True
        passed = np.append(0, matters[layout.bus].cumsum())
        at = np.flatnonzero((layout.up != ROOT) & self.can_open[layout.up])
        links = layout.up[at]
        rows = np.column_stack((passed[at], passed[at + layout.size[at]], self.price[links]))
        masks = self.can_open.copy(), self.can_open.copy()
        for mask, step in zip(masks, (1, -1), strict=True):
            mask[list(layout.chords)] = False
            mask[links[::step][np.unique(rows[::step], axis=0, return_index=True)[1]]] = False
        return masks

    @cached_property
    def spur_share(self) -> Array:
        """For a switch with no tie beyond it, which can only shed load: its share of the outage. Else infinite."""
        outage, layout = self.outage, self.outage.layout
        passed_kw = np.append(0, outage.weight_kw[layout.bus].cumsum())
        at = np.flatnonzero((_tieless(outage) & outage.dead)[layout.bus] & self.can_open[layout.up])
        share = np.full(self.network.link_count, np.inf)
        share[layout.up[at]] = (passed_kw[at + layout.size[at]] - passed_kw[at]) / (passed_kw[-1] or 1)
        return share

    def start(self) -> Switching:
        """Isolation alone."""
        return Switching(self, self.outage.layout, frozenset(), np.zeros(self.network.link_count, bool))


@dataclass(eq=False, slots=True, repr=False)
class Option:
    """A switch that could be operated next, with the most that a plan could then achieve."""

    link: int
    bars: Array  # the links that this branch leaves alone, because other branches try them
    restorable_kw: float  # weighted by priority
    least_cost: Fuzzy  # of a plan that restores that much

    def __repr__(self) -> str:
        return f"<bars {len(self.bars)} switches>"


@dataclass(frozen=True, repr=False)
class Outline:
    """How wide a search near another plan may go."""

    barred: frozenset[int]
    may_transfer: bool
    optimism: float  # the room in each tie is scaled by this
    grain: float = 0  # an opening must relieve this share of a violation
    twin: int = 0  # which of `Space.twins` is left alone
    least_spur: float = 0  # switches whose `Space.spur_share` is less are left alone

    def __repr__(self) -> str:
        return f"<bars {len(self.barred)} switches>"


@dataclass(frozen=True, eq=False, repr=False)
class Switching:
    """A state of the switches, as the links that differ from the isolated state."""

    space: Space
    layout: Layout
    operated: frozenset[int]
    barred: Array  # by link: settled, on this branch of the search
    rough: Outline | None = None  # in a search near another plan, where bounds are only estimates

    def operate(self, link: int, bars: Array | None = None) -> Switching:
        layout = self.layout.open(link) if self.layout.closed[link] else self.layout.close(link)
        barred = self.barred if bars is None or not len(bars) else _with(self.barred, bars)
        return Switching(self.space, layout, self.operated ^ {link}, barred, self.rough)

    def operate_all(self, links: Iterable[int]) -> Switching:
        """Openings first, so that no loop is made on the way."""
        switching = self
        for link in sorted(links, key=lambda link: (not self.layout.closed[link], link)):
            switching = switching.operate(link)
        return switching

    def take(self, option: Option) -> Switching:
        return self.operate(option.link, option.bars)

    def settle(self, link: int) -> Switching:
        """With this link out of its isolated state, for good."""
        return replace(self.operate_all({link} - self.operated), barred=_with(self.barred, [link]))

    def revised(self, links: Iterable[int], outline: Outline) -> Switching:
        """The start of a search near another plan: those of its operations that still make sense, taken in order."""
        links = [link for link in links if link not in self.operated]
        switching = self.operate_all(link for link in links if self.layout.closed[link])
        for tie in (link for link in links if not self.layout.closed[link]):
            switching = switching if switching.layout.joined(tie) else switching.operate(tie)
        barred = _with(self.barred, list(outline.barred)) | (self.space.is_transfer & (not outline.may_transfer))
        barred |= self.space.twins[outline.twin] | (self.space.spur_share < outline.least_spur)
        return replace(switching.tidied(keep=self.operated), barred=barred, rough=outline)

    def tidied(self, keep: Iterable[int] = ()) -> Switching:
        """Without the operations that have a dead bus at both ends, which achieve nothing."""
        ends, layout = self.space.network.ends, self.layout
        idle = [link for link in self.operated.difference(keep) if not any(map(layout.is_live, ends[link]))]
        return self.operate_all(idle)

    @property
    def cost(self) -> Fuzzy:
        return Fuzzy(*self.space.price[sorted(self.operated)].sum(axis=0).tolist())

    @property
    def transfers(self) -> int:
        return int(self.space.is_transfer[list(self.operated)].sum())

    @property
    def restored_kw(self) -> float:
        """Weighted by priority."""
        return float(self.space.outage.weight_kw[self.layout.bus[: self.layout.live_count]].sum())

    @property
    def harms(self) -> bool:
        """Whether a bus that isolation left supplied is dead."""
        return bool(self.space.outage.healthy[self.layout.bus[self.layout.live_count :]].any())

    @property
    def free_ties(self) -> Array:
        """The ties that this branch may still close."""
        ties = self.space.ties
        return ties[~self.layout.closed[ties] & ~self.barred[ties]]

    @cached_property
    def interrupted(self) -> Array:
        """By bus: healthy, but without supply for a moment while it is transferred."""
        outage = self.space.outage
        layout = outage.layout
        for link in self.operated:
            layout = layout.open(link) if self.space.is_transfer[link] else layout
        return outage.healthy & ~layout.live

    def survey(self) -> Survey:
        """Run the load flow."""
        space = self.space
        interrupted = self.interrupted if space.study.generating.any() else space.outage.dead
        return space.study.briefly(Survey(space.outage, self.layout, interrupted, space.load_factor))

    def supplies(self, bus: str) -> bool:
        return self.layout.is_live(self.space.network.bus_index[bus])

    def __repr__(self) -> str:
        ids, closed = self.space.network.link_ids, self.layout.closed
        operations = [f"{'close' if closed[link] else 'open'} {ids[link]}" for link in sorted(self.operated)]
        return f"<{', '.join(operations) or 'isolation only'}>"


def _with(mask: Array, links: Array | list[int]) -> Array:
    mask = mask.copy()
    mask[links] = True
    return mask
