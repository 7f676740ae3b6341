"""Chooses, at random, which part of a plan a rough search decides afresh."""

from __future__ import annotations

from random import Random

from expert.grid.feeders import feeder_heads
from expert.restoration.space import Outline, Switching

# Each search draws one value from each of these, so that narrow and wide, bold and sober searches alternate.
GROWTH = (0, 0, 1, 1, 2, 3)  # neighbouring feeders and islands added to the region
OPENINGS_DROPPED = (0.25, 0.5, 0.75, 1.0)
CLOSINGS_DROPPED = (0.0, 0.2, 0.4, 0.7, 1.0)
TIES_FREE = (0.25, 0.6, 1.0)
MAY_TRANSFER = (False, True, True)
OPTIMISM = (0.8, 1.0, 1.2, 1.6, 3.0)


class Neighbourhood:
    """A region is a few adjacent feeders and dead islands of the plan. Outside it the plan stays as it is."""

    def __init__(self, plan: Switching) -> None:
        network, layout, self.plan = plan.space.network, plan.layout, plan
        self.ties, self.operated = plan.space.ties.tolist(), sorted(plan.operated)
        part = feeder_heads(network).copy()
        for top in sorted(layout.lower_end(link) for link in self.operated if layout.closed[link]):
            buses = layout.bus[top : top + layout.size[top]]
            part[buses] = part[sum(network.ends[layout.up[top]]) - buses[0]]
        for number, buses in enumerate(layout.islands()):
            part[buses] = network.link_count + number
        self.parts = {link: set(part[list(network.ends[link])].tolist()) for link in [*self.operated, *self.ties]}
        healthy = plan.space.outage.healthy
        self.centres = [k for k in self.parts if k in plan.operated or not healthy[list(network.ends[k])].all()]

    def draw(self, random: Random, taboo: int | None) -> tuple[list[int], Outline]:
        """The operations to keep, and how wide to search. The `taboo` switch is left as isolation leaves it."""
        parts, closed = self.parts, self.plan.layout.closed
        is_kick = taboo in self.plan.operated
        region = set(parts[taboo if is_kick and taboo is not None else random.choice(self.centres)])
        for _ in range(random.choice(GROWTH) + is_kick):
            region |= parts[random.choice([link for link in parts if parts[link] & region])]
        dropped = {False: random.choice(OPENINGS_DROPPED), True: random.choice(CLOSINGS_DROPPED)}
        keep = [
            link
            for link in self.operated
            if link != taboo and (not parts[link] & region or random.random() >= dropped[bool(closed[link])])
        ]
        random.shuffle(keep)
        free = random.choice(TIES_FREE)
        barred = {tie for tie in self.ties if not parts[tie] & region or random.random() >= free}
        barred = barred.difference(keep) | ({taboo} if taboo is not None else set())
        may_transfer, optimism = random.choice(MAY_TRANSFER), random.choice(OPTIMISM)
        return keep, Outline(frozenset(barred), may_transfer, optimism, twin=random.randrange(2))
