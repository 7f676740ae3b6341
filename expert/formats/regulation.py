"""The reactive power with which generators hold their voltage in the normal state.

A case has only generators of fixed power, so a reader settles this once. It takes Newton's method, because a network
that needs voltage control often has no solution until the reactive power is nearly right.
"""

from collections import Counter
from collections.abc import Mapping
from typing import Any

import networkx as nx
import numpy as np

from expert.grid.case import Case

MAX_NODES = 1500  # the matrices are dense
MAX_STEPS = 12
TOLERANCE_PU = 1e-9


def reactive_power_kvar(case: Case, setpoints_pu: Mapping[int, float]) -> dict[int, float] | None:
    """Map positions in `case.generators` from voltage to kvar. None if the network is too large or has no solution."""
    node = _live_nodes(case)
    size = max(node.values()) + 1
    if size > MAX_NODES:
        return None
    slack = {node[source.bus]: source.v_pu for source in case.sources}
    at = {unit: node.get(case.generators[unit].bus) for unit in setpoints_pu}
    regulating = {unit: n for unit, n in at.items() if n is not None and n not in slack}
    held = {n: setpoints_pu[unit] for unit, n in regulating.items()} | slack
    injected_mva = np.zeros(size, complex)
    elements: Any
    for sign, elements in ((-1e-3, case.loads), (1e-3, case.generators)):
        for element in elements:
            if element.bus in node:
                injected_mva[node[element.bus]] += sign * complex(element.p_kw, element.q_kvar)
    with np.errstate(all="ignore"):
        lacking_mva = _newton(_admittances(case, node, size), injected_mva, held, set(slack))
    if lacking_mva is None:
        return None
    sharing = Counter(regulating.values())
    stored: Any = {unit: case.generators[unit].q_kvar for unit in regulating}
    return {unit: stored[unit] + 1e3 * float(lacking_mva[n].imag) / sharing[n] for unit, n in regulating.items()}


def _live_nodes(case: Case) -> dict[str, int]:
    """Number the supplied buses; those joined without impedance share a number."""
    whole: nx.Graph[str] = nx.empty_graph(bus.id for bus in case.buses)
    ideal = whole.copy()
    for link in case.links:
        if not link.switch or link.switch.normal == "closed":
            for graph in (whole,) if link.r_ohm or link.x_ohm else (whole, ideal):
                graph.add_edge(link.from_bus, link.to_bus)
    roots = {source.bus for source in case.sources}
    live = set().union(*(part for part in nx.connected_components(whole) if part & roots))
    groups = [group for group in nx.connected_components(ideal) if group <= live]
    return {bus: n for n, group in enumerate(groups) for bus in group}


def _admittances(case: Case, node: Mapping[str, int], size: int) -> np.ndarray:
    """The bus admittance matrix, in per unit on 1 MVA."""
    kv = {bus.id: bus.kv for bus in case.buses}
    matrix = np.zeros((size, size), complex)
    for link in case.links:
        if link.to_bus in node and (not link.switch or link.switch.normal == "closed"):
            i, j, base_ohm = node[link.from_bus], node[link.to_bus], kv[link.to_bus] ** 2
            series = base_ohm / complex(link.r_ohm, link.x_ohm) if link.r_ohm or link.x_ohm else 0
            own = series + 0.5e-6j * link.b_us * base_ohm
            across = -series * link.ratio
            np.add.at(matrix, ([i, j, i, j], [i, j, j, i]), [own * link.ratio**2, own, across, across])
    for shunt in case.shunts:
        if shunt.bus in node:
            matrix[node[shunt.bus], node[shunt.bus]] += complex(shunt.p_kw, -shunt.q_kvar) / 1e3
    return matrix


def _newton(y: np.ndarray, injected: np.ndarray, held: Mapping[int, float], slack: set[int]) -> np.ndarray | None:
    """Solve the load flow, and return the power that each node must inject besides what it was given."""
    size = len(y)
    state = np.array([0.0] * size + [held.get(n, 1.0) for n in range(size)])  # angles, then magnitudes
    free = [n for n in range(size) if n not in slack] + [size + n for n in range(size) if n not in held]
    step = np.array([np.inf])
    for _ in range(MAX_STEPS):
        voltage = state[size:] * np.exp(1j * state[:size])
        terms = voltage[:, None] * np.conj(y * voltage)
        power = terms.sum(axis=1)
        lacking = power - injected
        if np.abs(step).max(initial=0) < TOLERANCE_PU:
            return lacking
        slopes = np.hstack([1j * (np.diag(power) - terms), (np.diag(power) + terms) / state[size:]])
        jacobian = np.vstack([slopes.real, slopes.imag])[np.ix_(free, free)]
        try:
            step = np.linalg.solve(jacobian, np.concatenate([lacking.real, lacking.imag])[free])
        except np.linalg.LinAlgError:
            return None
        state[free] -= step
    return None
