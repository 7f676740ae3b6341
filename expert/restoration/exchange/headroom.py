"""Estimates how much more load each tie could carry. It guides the rough searches and proves nothing."""

from __future__ import annotations

from math import inf

import numpy as np

from expert.grid.layout import ROOT
from expert.grid.network import Array
from expert.restoration.exchange.influence import Influence, phasors_of
from expert.restoration.islands import LIVE, Edge, Islands, reachable
from expert.restoration.outage import Survey
from expert.restoration.space import Switching

TINY = 1e-9


class Headroom:
    """Currents are per unit, at the power factor of the outage. With a `model`, its violation counts as mended."""

    def __init__(self, switching: Switching, survey: Survey, model: Influence | None = None) -> None:
        assert switching.rough
        self.switching, self.model, self.ties = switching, model, switching.free_ties
        self.optimism = switching.rough.optimism
        outage, layout, flow = survey.outage, switching.layout, survey.flows[-1]
        network, limits, phasors = outage.network, outage.limits, phasors_of(survey, flow)
        self.circuit = circuit = phasors.circuit
        self.current = abs(phasors.carried_pu[0])
        self.turn = np.exp(-1j * np.angle(outage.load_pu))
        self.drop_per_current = circuit.along_path((circuit.z_pu * self.turn).real.clip(TINY)) * 100
        self.sag_pct = 100 - 100 * abs(phasors.voltage_pu[0])
        self.spare_pct = -limits.excess_pct(flow, "drop")[circuit.bus]
        if model and len(model.path):
            self.spare_pct += model.excess * self.sag_pct / max(self.sag_pct[model.path[-1]], TINY) * model.is_voltage

        edges = np.column_stack((circuit.start, circuit.stop)).ravel()
        room = np.minimum.reduceat(np.append(self.spare_pct, inf), edges)[::2] / self.drop_per_current
        if network.has_ratings:
            links = circuit.branch_link
            per_current = np.maximum(network.pct_per_to_current[links], network.pct_per_power[links]).clip(TINY)
            spare = -limits.excess_pct(flow, "loading")[links] / per_current
            room[circuit.branch] = np.minimum(room[circuit.branch], spare)
        if network.has_source_ratings:
            at = layout.position[network.source_bus]
            spare = -limits.excess_pct(flow, "source") / network.source_pct_per_power.clip(TINY)
            room[at[at < circuit.count]] = spare[at < circuit.count]
        self.room = np.where(circuit.up == ROOT, np.where(room > -TINY, room, 0), room).clip(0)

        self.ends = layout.position[np.array((network.from_bus[self.ties], network.to_bus[self.ties]))]
        rating = np.maximum(network.pct_per_to_current[self.ties], network.pct_per_power[self.ties])
        self.tie_room = limits.limit_pct["loading"].mode / rating.clip(TINY)
        self.tie_drop_per_current = (network.z_pu[self.ties] * self.turn).real * 100

    def _room_at(self, positions: Array, room: Array) -> Array:
        circuit, at = self.circuit, positions[..., None]
        return np.where((circuit.start <= at) & (at < circuit.stop), room, inf).min(axis=-1, initial=inf)

    def by_tie(self) -> dict[int, float]:
        """For each free tie from a live bus to a dead one: the load that it could pick up, weighted by priority."""
        live, dead = np.sort(self.ends, axis=0)
        feeding = np.flatnonzero((live < self.circuit.count) & (dead >= self.circuit.count))
        live = live[feeding]
        through_tie = self.spare_pct[live] / (self.drop_per_current[live] + self.tie_drop_per_current[feeding])
        room = np.minimum.reduce((self._room_at(live, self.room), self.tie_room[feeding], through_tie.clip(0)))
        scale = self.switching.space.outage.weight_kw_per_pu * self.optimism
        return dict(zip(self.ties[feeding].tolist(), (room * scale).tolist(), strict=True))

    def share_saved(self, cuts: Array, leaves: Array) -> Array:
        """For the subtree at each position: the share of it that the ties which leave it could take over."""
        model, count = self.model, self.circuit.count
        assert model
        stop, current = self.circuit.stop[cuts], self.current[cuts].clip(TINY)
        first_is_inside = (self.ends[0, :, None] >= cuts) & (self.ends[0, :, None] < stop)
        ends = self.ends.clip(max=count - 1)
        inner, outer = (np.where(first_is_inside, ends[i, :, None], ends[1 - i, :, None]) for i in (0, 1))
        room = self.room.copy()
        room[model.shared] = inf
        room_at = self._room_at(ends, room)
        room_outside = np.where(first_is_inside, room_at[1, :, None], room_at[0, :, None])

        per_current, sag_pct = self.drop_per_current, self.sag_pct
        turned_round = ((per_current[inner] - per_current[cuts]) * current - sag_pct[inner] + sag_pct[cuts]).clip(0)
        added_pct = (per_current[outer] + self.tie_drop_per_current[:, None]) * current + turned_round
        share = np.minimum(
            np.minimum(room_outside, self.tie_room[:, None]) / current, self.spare_pct[outer] / added_pct
        )
        # Load that moves to another place behind the same violation relieves it less, or not at all.
        share *= (1 - model.sensitivity[outer] / model.sensitivity[cuts].clip(TINY)).clip(0) ** 0.5
        to_dead = (self.ends.max(axis=0) >= count)[:, None]
        share = np.where(to_dead, 0.25, share.clip(0)) * leaves
        return (share.sum(axis=0) * self.optimism).clip(max=1)


def likely_kw(islands: Islands, edges: list[Edge], room_kw: dict[int, float]) -> float:
    """The dead load that these edges are likely to bring back: each group of islands, up to the room in its ties."""
    inland = [edge for edge in edges if LIVE not in (edge.a, edge.b)]
    room: dict[int, float] = {}
    for edge in edges:
        if LIVE in (edge.a, edge.b):
            room[edge.a + edge.b] = room.get(edge.a + edge.b, 0) + room_kw.get(edge.link, 0)
    total = 0.0
    while room:
        group = reachable(inland, next(iter(room)))
        total += min(sum(islands.weight_kw[i] for i in group), sum([room.pop(i) for i in group if i in room]))
    return total
