"""The headline figures of one load flow."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from expert.fuzzy import ZERO, Fuzzy
from expert.grid.flow import Flow, triangle
from expert.grid.limits import first_greatest
from expert.grid.network import Network

DIGITS = 6
FIELDS = {
    "drop": "max_voltage_drop",
    "rise": "max_voltage_rise",
    "loading": "max_loading",
    "source": "max_source_loading",
}


@dataclass(frozen=True)
class Extreme:
    value_pct: Fuzzy
    element: str | None  # at the most possible demand; None if the value is zero everywhere


def extremes(network: Network, flow: Flow) -> dict[str, Extreme]:
    """The worst "drop", "rise", "loading" and "source" loading."""
    ids = {"drop": network.bus_ids, "rise": network.bus_ids, "loading": network.link_ids, "source": network.source_ids}
    found = {}
    for quantity in FIELDS:
        levels = flow.of(quantity)
        value = triangle(levels.max(axis=1, initial=0))
        is_zero = value.high < 10**-DIGITS
        found[quantity] = Extreme(ZERO, None) if is_zero else Extreme(value, ids[quantity][first_greatest(levels[0])])
    return found


def rounded(value: Fuzzy) -> list[float]:
    return [round(point, DIGITS) + 0.0 for point in value]


def flow_figures(worst: dict[str, Extreme], losses_kw: Fuzzy) -> dict[str, Any]:
    figures: dict[str, Any] = {}
    for quantity, name in FIELDS.items():
        figures[f"{name}_pct"] = rounded(worst[quantity].value_pct)
        figures[f"{name}_at"] = worst[quantity].element
    return figures | {"losses_kw": rounded(losses_kw)}


def voltages_pu(network: Network, flow: Flow) -> dict[str, float]:
    """By supplied bus, at the most possible demand."""
    drops = zip(network.bus_ids, flow.drop_pct[0].tolist(), strict=True)
    return {bus: 1 - drop_pct / 100 for bus, drop_pct in drops if drop_pct > -1e6}
