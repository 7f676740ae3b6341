"""A tidy tree on a grid of columns and rows, with its branches ordered so that ties are short."""

from __future__ import annotations

from random import Random

Cell = tuple[int, int]  # column, row
TOP = -1  # stands above the roots
ROW_WEIGHT = 2.0  # a tie crosses lines when it changes rows, seldom when it changes columns
BUSBAR_WEIGHT = 12.0  # a tie from one side to the other has to cross the busbar
SHEET_SHAPE = 1.15  # columns for each row on a sheet that suits a screen
TRIALS_PER_BRANCH, MOST_TRIALS = 40, 3000


class Tree:
    """The deepest branch of a site runs straight on; the others are packed above and below it.

    A root may send branches to the left as well, which keeps a substation with many feeders from making a tall sheet.
    """

    def __init__(self, children: dict[int, list[int]], ties: list[tuple[int, int]]) -> None:
        self.children, self.ties = children, ties
        self.parent = {child: site for site, below in children.items() for child in below}
        self.order = [TOP]
        for site in self.order:
            self.order.extend(children[site])
        self.left: set[int] = set()  # children of roots that run to the left
        self.flipped: set[int] = set()  # sites whose subtree is upside down
        self.offset: dict[int, int] = {}  # rows below the parent, before any flip
        self.outline: dict[int, list[tuple[int, int]]] = {}  # first and last row of a subtree, by column
        self.height: dict[int, tuple[int, int]] = {}
        for site in reversed(self.order):
            self._pack(site)

    def cells(self, sites: list[int] | None = None) -> dict[int, Cell]:
        """Where the sites lie; given parents first."""
        placed = {TOP: (0, 0, 1)}
        for site in sites or self.order[1:]:
            parent = self.parent[site]
            column, row, sign = placed[parent]
            if parent != TOP:
                column += -1 if column < 0 or site in self.left else 1
            placed[site] = column, row + sign * self.offset[site], -sign if site in self.flipped else sign
        return {site: (column, row) for site, (column, row, _) in placed.items() if site != TOP}

    def improve(self) -> None:
        """Anneal the order of the branches. Seeded, so that a case always gets the same sheet."""
        branches = [site for site in self.order[1:] if len(self.children[self.parent[site]]) > 1]
        tied = {site for tie in self.ties for site in tie}
        for site in reversed(self.order[1:]):
            if site in tied:
                tied.add(self.parent[site])
        watched = [site for site in self.order[1:] if site in tied]
        branches += 3 * [site for site in branches if site in tied]
        trials = min(TRIALS_PER_BRANCH * len(branches), MOST_TRIALS, 2_000_000 // len(self.order))
        random, cost = Random(0), self._cost(watched)
        for trial in range(trials):
            site = random.choice(branches)
            siblings = self.children[self.parent[site]]
            before, kind = list(siblings), random.random()
            toggled = self.flipped if kind < 0.35 else None
            if kind > 0.65 and self.parent.get(self.parent[site]) == TOP:
                toggled = self.left
            if toggled is not None:
                toggled ^= {site}
            if kind > 0.2:
                siblings.remove(site)
                siblings.insert(random.randrange(len(before)), site)
            self._repack(site)
            new_cost = self._cost(watched)
            if new_cost <= cost + 4 * (1 - trial / trials) * random.expovariate(1) * (trial < 0.8 * trials):
                cost = new_cost
            else:
                siblings[:] = before
                if toggled is not None:
                    toggled ^= {site}
                self._repack(site)

    def _cost(self, watched: list[int]) -> float:
        cells = self.cells(watched) if watched else {}
        ties = sum(abs(cells[a][0] - cells[b][0]) + ROW_WEIGHT * abs(cells[a][1] - cells[b][1]) for a, b in self.ties)
        ties += BUSBAR_WEIGHT * sum(cells[a][0] * cells[b][0] < 0 for a, b in self.ties)
        heads = [child for root in self.children[TOP] for child in self.children[root]]
        columns = sum(
            max((len(self.outline[head]) for head in heads if (head in self.left) == side), default=0)
            for side in (False, True)
        )
        rows = self.height[TOP][1]
        return ties + (3 + len(self.ties) / 2) * (max(columns, SHEET_SHAPE * rows) + rows / 4) + len(self.left) / 2

    def _repack(self, site: int) -> None:
        self._pack(site)
        while site != TOP:
            site = self.parent[site]
            self._pack(site)

    def _pack(self, site: int) -> None:
        below = self.children[site]
        if site == TOP:
            row = 0
            for root in below:
                first, last = self.height[root]
                self.offset[root] = row - first
                row += last - first + 2
            self.height[TOP] = 0, row
            return
        is_root = self.parent[site] == TOP
        outline = [(0, 0), *self._stack([child for child in below if child not in self.left], is_root)]
        if is_root:
            outline += self._stack([child for child in below if child in self.left], is_root)
        if len(below) > 1:
            rows = [0, *(self.offset[child] for child in below)]
            outline[0] = min(rows), max(rows)
        if site in self.flipped:
            outline = [(-last, -first) for first, last in outline]
        self.outline[site] = outline
        if is_root:
            self.height[site] = min(first for first, _ in outline), max(last for _, last in outline)

    def _stack(self, branches: list[int], centred: bool) -> list[tuple[int, int]]:
        """Set the branches' offsets, as close as their outlines allow, and return the outline of them all."""
        if not branches:
            return []
        straight = max(branches, key=lambda child: (len(self.outline[child]), -child))
        at = branches.index(straight)
        self.offset[straight] = 0
        whole = list(self.outline[straight])
        for child in branches[at + 1 :]:
            pairs = list(zip(whole, self.outline[child], strict=False))
            self.offset[child] = shift = max(above[1] - own[0] for above, own in pairs) + 1
            whole[: len(pairs)] = [(above[0], own[1] + shift) for above, own in pairs]
        for child in reversed(branches[:at]):
            pairs = list(zip(whole, self.outline[child], strict=False))
            self.offset[child] = shift = min(under[0] - own[1] for under, own in pairs) - 1
            whole[: len(pairs)] = [(own[0] + shift, under[1]) for under, own in pairs]
        if centred and len(branches) > 1:
            middle = (min(first for first, _ in whole) + max(last for _, last in whole)) // 2
            middle = min(max(middle, self.offset[branches[0]]), self.offset[branches[-1]])
            for child in branches:
                self.offset[child] -= middle
            whole = [(first - middle, last - middle) for first, last in whole]
        return whole
