"""The openings that could relieve a violation, each with the most that a plan could then restore."""

from __future__ import annotations

from math import inf

import numpy as np

from expert.fuzzy import Fuzzy
from expert.grid.circuit import Circuit
from expert.grid.layout import ROOT
from expert.grid.limits import Reading
from expert.grid.network import Array
from expert.restoration.exchange.headroom import Headroom, likely_kw
from expert.restoration.exchange.influence import Influence, influence
from expert.restoration.islands import Islands
from expert.restoration.options import Entry, Options
from expert.restoration.outage import Survey
from expert.restoration.space import Option, Switching

MAX_KNAPSACK_CELLS = 100_000  # beyond this the bound on shedding costs more time than it saves
GRAIN_AMONG_MANY = 0.6  # or a rough search would shed a town's low-voltage loads one by one
NEGLIGIBLE = 1e-9
HEALTHY_PENALTY = 3  # in an estimate: what it costs to make room for transferred load that does not fit


def reliefs(switching: Switching, survey: Survey, reading: Reading, floor_kw: float, may_transfer: bool) -> Options:
    """Switches go from the source outwards, the larger relief first, and each option keeps those before it closed.

    So the part that must stay connected grows from one option to the next, and the list ends where it violates alone.
    """
    space = switching.space
    islands = Islands(switching, switching.free_ties)
    outlook = islands.outlook(islands.edges)
    if outlook is None:
        return Options.of(())
    restorable_kw, spent = switching.restored_kw + outlook[0], switching.cost + outlook[1]
    can_open = space.can_open & ~switching.barred & (may_transfer or ~space.is_transfer)

    links = np.array(_looped(switching, reading, can_open), np.intp)
    wanted, most_kw, cost = np.arange(len(links)), np.full(len(links), restorable_kw), space.price[links]
    model = influence(survey, reading, roughly=bool(switching.rough))
    cuts = _Cuts(switching, model, can_open)
    if cuts.count:
        if switching.rough and len(cuts.ties) and reading.quantity != "rise":
            headroom = Headroom(switching, survey, model)
            restorable_kw = switching.restored_kw + likely_kw(islands, islands.edges, headroom.by_tie())
            cuts.saved = headroom.share_saved(cuts.at, cuts.leaves)
        loss_kw, extra_cost = cuts.outlook(restorable_kw - floor_kw)
        useful = np.flatnonzero((loss_kw < inf) & (restorable_kw - loss_kw >= floor_kw))
        wanted = np.concatenate((wanted, len(links) + useful[::-1]))
        links, most_kw = np.concatenate((links, cuts.link)), np.concatenate((most_kw, restorable_kw - loss_kw))
        cost = np.concatenate((cost, extra_cost))
    cost += spent

    def make(n: int) -> Entry:
        return Option(int(links[n]), links[:n], float(most_kw[n]), Fuzzy(*cost[n].tolist())), reading

    return Options.ranked(most_kw, cost, make, wanted)


def _looped(switching: Switching, reading: Reading, can_open: Array) -> list[int]:
    """The switches in live loops of the normal state that are worth opening. Takes all such out of `can_open`."""
    layout, space = switching.layout, switching.space
    overloaded = space.network.link_index[reading.element] if reading.quantity == "loading" else None
    found: list[int] = []
    for chord in layout.chords:
        if layout.is_live(space.network.ends[chord][0]):
            loop = [chord, *layout.loop(chord).tolist()]
            moved = switching.interrupted[space.network.ends[chord][0]] or not space.is_transfer[chord]
            found += [link for link in loop if can_open[link] and (moved or overloaded in loop)]
            can_open[loop] = False
    return found


class _Cuts:
    """The candidate switches, in their order. A *block* is what hangs on one of them and on no later one."""

    def __init__(self, switching: Switching, model: Influence, can_open: Array) -> None:
        space, layout, circuit = switching.space, switching.layout, model.circuit
        network, outage = space.network, space.outage
        self.space, self.model = space, model
        healthy = outage.healthy[circuit.bus] * (outage.study.weight_kw[circuit.bus] + 1)
        by_bus = np.array((model.relief, outage.weight_kw[circuit.bus], healthy))
        relief, weight_kw, healthy = circuit.below(by_bus)
        urgency = np.where(relief > NEGLIGIBLE, relief.round(9), 0)
        urgency[model.path] = inf
        at = np.flatnonzero((urgency > 0) & (circuit.up != ROOT) & can_open[circuit.up])
        self.is_rough = switching.rough is not None
        if switching.rough and len(at):
            grain = max(switching.rough.grain, GRAIN_AMONG_MANY * (len(at) ** 2 > MAX_KNAPSACK_CELLS))
            sheddable = relief[at[healthy[at] == 0]]
            at = at[urgency[at] >= grain * min(model.excess, sheddable.max(initial=0).round(9))]

        self.ties = switching.free_ties
        stop = circuit.stop[at]
        a, b = (layout.position[end[self.ties]][:, None] for end in (network.from_bus, network.to_bus))
        leaves = ((a >= at) & (a < stop)) != ((b >= at) & (b < stop))
        # Healthy load may be cut off only where a tie can pick it up again.
        order = np.flatnonzero(leaves.any(axis=0) | (healthy[at] == 0))
        order = order[np.argsort(-urgency[at[order]], kind="stable")]
        self.at, self.leaves, self.count = at[order], leaves[:, order], len(order)
        if not self.count:
            return
        self.link, self.stop = circuit.up[self.at], circuit.stop[self.at]
        self.weight_kw, self.has_way_out = weight_kw[self.at], self.leaves.any(axis=0)
        self.healthy_kw, self.saved = healthy[self.at], self.has_way_out * 1.0
        self.is_needy = (self.weight_kw > 0) | (healthy[self.at] > 0)

        after = np.full(circuit.count, model.excess) - relief
        after[model.path] = model.excess_after
        self.excess_after = after[self.at]
        self.on_path = urgency[self.at] == inf
        block = _nearest(circuit, self.at, np.arange(self.count)) + 1
        self.block_relief, self.block_kw, self.block_healthy = (
            np.bincount(block, values, self.count + 1)[1:] for values in by_bus
        )
        ways_out = np.flatnonzero(self.has_way_out)
        self.rescuer = _nearest(circuit, self.at[ways_out], ways_out)[self.at]

    def outlook(self, slack_kw: float) -> tuple[Array, Array]:
        """For each cut, the least load that is lost for good, and the least cost of losing no more than that."""
        loss_kw = (self.weight_kw + HEALTHY_PENALTY * self.healthy_kw) * (1 - self.saved)
        removable = self.block_relief[::-1].cumsum()[::-1]
        loss_kw[~self.on_path & (removable < self.model.excess - NEGLIGIBLE)] = inf

        price, tie_price = self.space.price[self.link], self.space.price[self.ties]
        cost = price.copy()
        rescued = np.flatnonzero(self.has_way_out & self.is_needy & (loss_kw <= slack_kw))
        if len(rescued):
            cost[rescued] += np.where(self.leaves[:, rescued, None], tie_price[:, None], inf).min(axis=0)
        short = np.flatnonzero((self.excess_after > NEGLIGIBLE) & (loss_kw <= slack_kw) & (loss_kw < inf))
        if len(short):
            cost[short] += price.min(axis=0)
            if len(short) * self.count <= MAX_KNAPSACK_CELLS:
                further_kw, needs_tie = self._further_loss(short)
                loss_kw[short] += further_kw
                if needs_tie.any():
                    cost[short[needs_tie]] += tie_price.min(axis=0)
            elif self.is_rough:
                left = self.excess_after[short]
                loss_kw[short] += self.weight_kw[short] * left / (self.model.excess - left).clip(NEGLIGIBLE)
        return loss_kw, cost

    def _further_loss(self, cuts: Array) -> tuple[Array, Array]:
        """For cuts that are not enough: a fractional knapsack over the later blocks. What a tie could take is free."""
        with np.errstate(divide="ignore", invalid="ignore"):
            order = np.argsort(self.block_kw / self.block_relief, kind="stable")
        order = order[self.block_relief[order] > 0]
        relief, weight_kw, at = self.block_relief[order], self.block_kw[order], self.at[order]
        cut = cuts[:, None]
        later = (order > cut) & ((at < self.at[cut]) | (at >= self.stop[cut]))
        free = (later & (self.rescuer[order] > cut)) * self.saved[self.rescuer[order]]
        sheddable = (later - free) * (relief * (self.block_healthy[order] == 0))
        needed = self.excess_after[cuts] - free @ relief
        taken = (needed[:, None] - sheddable.cumsum(axis=1) + sheddable).clip(0, sheddable)
        loss_kw = np.floor(taken @ (weight_kw / relief) * 2**8) / 2**8
        loss_kw[needed > sheddable.sum(axis=1) + NEGLIGIBLE] = inf
        worthless = later @ (relief * ((weight_kw == 0) & (self.block_healthy[order] == 0)))
        needs_tie = (loss_kw == 0) & (needed <= 0) & (self.excess_after[cuts] > worthless + NEGLIGIBLE)
        return loss_kw, needs_tie


def _nearest(circuit: Circuit, marked: Array, labels: Array) -> Array:
    """By position: the label of the nearest marked position on the way to the source, or -1."""
    label = np.full(circuit.count, -1)
    label[marked] = labels
    # Among the buses under equally many marks, each belongs to the last mark before it in preorder.
    order = circuit.along_path(label >= 0).argsort(kind="stable")
    ordered = label[order]
    label[order] = ordered[np.maximum.accumulate(np.where(ordered >= 0, circuit.start, 0))]
    return label
