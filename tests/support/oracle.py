"""Judges a result, and finds the best plan by brute force, with networkx and power-grid-model alone."""

from itertools import combinations, product

import networkx as nx
import pytest

from tests.support.power_flow import HIGH, LOW, MODE, PowerFlow, at_level

LIMITS = {  # setting, its default, and the key of its alpha
    "drop": ("max_voltage_drop_pct", [7.5, 7.5, 7.87], "voltage"),
    "rise": ("max_voltage_rise_pct", [5, 5, 5.25], "voltage"),
    "loading": ("max_loading_pct", [100, 100, 105], "loading"),
    "source": ("max_source_loading_pct", [100, 100, 105], "source"),
}
COSTS = {"open": [28.5, 29.2, 30], "internal": [585, 600, 615], "external": [975, 1000, 1025]}
SLACK_PCT = 2e-3
GRID = ("grid",)  # a node that joins the sources


class Oracle:
    """For one format-1 dict, with its settings inside, and its own faults or others. States are sets of closed ids."""

    def __init__(self, case, faults=None):
        self.case, self.settings, self.flows = case, case.get("settings", {}), PowerFlow(case)
        self.ends = {link["id"]: (link["from"], link["to"]) for link in case["links"]}
        self.switches = {link["id"]: link["switch"] for link in case["links"] if "switch" in link}
        self.operable = {key for key, switch in self.switches.items() if not switch.get("locked")}
        self.normal = {key for key in self.ends if self.switches.get(key, {}).get("normal") != "open"}
        self.faulted, self.tagged = self._isolate(case["faults"] if faults is None else faults)
        self.isolated = self.normal - self.tagged
        self.healthy = self.live(self.isolated)
        self.outage = set(self.flows.node) - self.healthy - self.faulted
        fuzzy = "load_spread_pct" in self.settings or any(
            isinstance(unit["p_kw"], list) for unit in case["loads"] + case.get("generators", [])
        )
        self.levels = (MODE, LOW, HIGH) if fuzzy else (MODE,)
        self.before = [self.measures(self.normal, lost=()), self.measures(self.isolated)]

    def graph(self, closed):
        graph = nx.MultiGraph([(*self.ends[key], key) for key in sorted(closed)])
        graph.add_nodes_from(self.flows.node)
        return graph

    def _grounded(self, closed):
        graph = self.graph(closed)
        graph.add_node(GRID)
        graph.add_edges_from((GRID, s["bus"]) for s in self.case["sources"] if s["bus"] not in self.faulted)
        return graph

    def live(self, closed):
        return nx.node_connected_component(self._grounded(closed), GRID) - {GRID}

    def has_new_loop(self, closed):
        def loops(graph):
            return graph.number_of_edges() - len(graph) + nx.number_connected_components(graph)

        return loops(self._grounded(closed)) > loops(self._grounded(closed & self.normal))

    def _isolate(self, faults):
        rigid, faulted, tagged = self.graph(self.normal - self.operable), set(), set()
        for fault in faults:
            link = fault.get("link")
            at = self.switches.get(link, {}).get("at", "both")
            if link is None or at != "both" or link in self.normal - self.operable:
                faulted |= nx.node_connected_component(rigid, fault.get("bus") or self.ends[link][at == "from"])
            elif link in self.operable:
                tagged.add(link)
        return faulted, tagged | {key for key in self.operable if len(faulted.intersection(self.ends[key])) == 1}

    def measures(self, closed, idle=(), lost=None):
        """By (quantity, element), the low end of its alpha cut; None if a flow diverges."""
        flows = [self.flows.solve(closed, level, idle, self.faulted if lost is None else lost) for level in self.levels]
        if None in flows:
            return None
        alphas = self.settings.get("alpha", {})
        return {
            (quantity, element): alphas.get(key, 1) * value
            + (1 - alphas.get(key, 1)) * min(flow[quantity][element] for flow in flows)
            for quantity, (_, _, key) in LIMITS.items()
            for element, value in flows[0][quantity].items()
        }

    def breaches(self, closed, interrupted=(), slack_pct=SLACK_PCT):
        found = []
        for idle in [(), self.outage | set(interrupted)][: 2 if self.case.get("generators") else 1]:
            measures = self.measures(closed, idle)
            if measures is None:
                return ["no solution"]
            for (quantity, element), value in measures.items():
                name, default, key = LIMITS[quantity]
                limit, alpha = self.settings.get(name, default), self.settings.get("alpha", {}).get(key, 1)
                allowed = alpha * at_level(limit, MODE) + (1 - alpha) * at_level(limit, HIGH)
                if value > slack_pct + max(allowed, *(old.get((quantity, element), 0) for old in self.before)):
                    found.append((quantity, element, value))
        return found

    def load_kw(self, buses, weighted=False):
        loads = [load for load in self.case["loads"] if load["bus"] in buses]
        return sum(at_level(load["p_kw"], MODE) * (load.get("priority", 1) if weighted else 1) for load in loads)

    def cost(self, closed):
        kinds = [self.switches[key].get("tie", "open") for key in closed ^ self.isolated]
        return [sum(COSTS[kind][level] for kind in kinds) for level in range(3)]

    def transfers(self, closed):
        return sum(set(self.ends[key]) <= self.healthy for key in self.isolated - closed)

    def worth(self, closed):
        """Restored load weighted by priority, and minus the cost: the greater is the better with quality off."""
        return round(self.load_kw(self.live(closed) & self.outage, weighted=True), 2), -round(
            self.cost(closed)[MODE], 2
        )

    def quality_index(self, closed):
        flow, graph = self.flows.solve(closed, lost=self.faulted), self.graph(closed)
        paths = nx.multi_source_dijkstra_path(graph, {source["bus"] for source in self.case["sources"]} - self.faulted)
        total = 0
        for bus, path in paths.items():
            loading = max((flow["loading"][key] for a, b in nx.utils.pairwise(path) for key in graph[a][b]), default=0)
            grades = [10 if flow["drop"][bus] < 5 else 7 if flow["drop"][bus] <= 10 else 1]
            grades += [10 if loading < 70 else 7 if loading <= 90 else 1]
            total += self.load_kw({bus}) * sum(grades) / 2
        return total / (self.load_kw(paths) or 1)

    def merit(self, closed):
        """At the default importances, by trying every corner of the weights."""
        grades, quality = [10 - cost / 500 for cost in reversed(self.cost(closed))], self.quality_index(closed)
        corners = [[(a * g + b * quality) / (a + b) for a, b in product((0.8, 1), (0.2, 0.8))] for g in grades]
        return [min(corners[LOW]), (0.9 * grades[MODE] + 0.5 * quality) / 1.4, max(corners[HIGH])]

    def states(self, max_transfers=2, max_openings=99):
        """Every radial state that harms nobody and has no operation between dead buses. Limits are not looked at."""
        free = sorted(key for key in self.operable - self.tagged if self.faulted.isdisjoint(self.ends[key]))
        ties = [key for key in free if key not in self.normal]
        closed = [key for key in free if key in self.normal and key not in self._tripped()]
        healthy = [key for key in closed if set(self.ends[key]) <= self.healthy]
        dead = [key for key in closed if key not in healthy]
        for chosen in product(
            _subsets(ties, len(ties)), _subsets(healthy, max_transfers), _subsets(dead, max_openings)
        ):
            operated = set().union(*chosen)
            if len(chosen[1]) <= len(chosen[0]):
                live = self._quickly_live(self.isolated ^ operated)
                useful = self.healthy <= live and all(not live.isdisjoint(self.ends[key]) for key in operated)
                if useful and not self.has_new_loop(self.isolated ^ operated):
                    yield self.isolated ^ operated

    def _quickly_live(self, closed):
        live, size = {source["bus"] for source in self.case["sources"]} - self.faulted, 0
        while len(live) > size:
            size = len(live)
            live.update(*(self.ends[key] for key in closed if not live.isdisjoint(self.ends[key])))
        return live

    def _tripped(self):
        """In a radial case, the nearest breaker above each tagged switch: it is reclosed, and so moves no more."""
        graph, found = self.graph(self.normal), set()
        paths = nx.multi_source_dijkstra_path(graph, {source["bus"] for source in self.case["sources"]})
        for key in self.tagged & self.normal:
            path = max((paths.get(end, []) for end in self.ends[key]), key=len)
            links = [link for a, b in nx.utils.pairwise(path) for link in graph[a][b]]
            found.update([k for k in links if self.switches.get(k, {}).get("kind") == "breaker"][-1:])
        return found

    def best(self, max_transfers=2):
        """The greatest `worth` of any state within the limits."""
        ranked = sorted(self.states(max_transfers), key=self.worth, reverse=True)
        return next(self.worth(closed) for closed in ranked if not self.breaches(closed, slack_pct=1e-5))

    def judge(self, result):
        """Assert that a result is sound and that its figures are true. Returns the final state."""
        closed, tags, tripped, moved, interrupted = set(self.normal), set(), set(), set(), set()
        for step in result["steps"]:
            action, switch = step["action"], step["switch"]
            assert switch in self.operable and step["rule"] and step["reason"], step
            assert (switch in closed) == (action in ("trip", "open")), step
            assert action == "tag" or switch not in moved | tags, step
            {"tag": tags, "trip": tripped}.get(action, moved).add(switch)
            if action == "close":
                closed.add(switch)
                assert tags == self.tagged, step
                assert self.faulted.isdisjoint(self.live(closed)) and not self.has_new_loop(closed), step
                assert not self.breaches(closed, interrupted), step
            elif action != "tag":
                closed.remove(switch)
                interrupted |= self.healthy - self.live((closed | tripped) - self.tagged)
        live = self.live(closed)
        assert tags == self.tagged and closed.isdisjoint(tags) and tripped <= closed | tags
        assert self.healthy <= live
        assert self.transfers(closed) <= self.settings.get("max_transfers", 2)
        assert set(result["faulted_buses"]) == self.faulted
        assert set(result["unrestored_buses"]) == self.outage - live
        assert result["restored_kw"][MODE] == pytest.approx(self.load_kw(self.outage & live))
        assert result["interrupted_kw"][MODE] == pytest.approx(self.load_kw(interrupted))
        flow = self.flows.solve(closed, lost=self.faulted)
        assert result["max_voltage_drop_pct"][MODE] == pytest.approx(max([0, *flow["drop"].values()]), abs=1e-3)
        assert result["losses_kw"][MODE] == pytest.approx(flow["losses_kw"], abs=0.02)
        return closed


def _subsets(items, most):
    return [subset for size in range(min(most, len(items)) + 1) for subset in combinations(items, size)]
