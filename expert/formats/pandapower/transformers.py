"""pandapower's transformer models, as two-winding units."""

import cmath
import math
from dataclasses import dataclass, replace

from expert.formats.draft import Draft
from expert.formats.pandapower.tables import Row

SIDES = ("hv", "mv", "lv")


@dataclass(frozen=True)
class Unit:
    hv_kv: float  # winding voltages, at the present tap
    lv_kv: float
    sn_mva: float
    z_pu: complex  # on its own rating
    no_load_mva: complex = 0
    shift_degree: float = 0.0

    def tapped(self, side: str, factor: complex) -> "Unit":
        turn = math.degrees(cmath.phase(factor))
        if side == "hv":
            return replace(self, hv_kv=self.hv_kv * abs(factor), shift_degree=self.shift_degree + turn)
        return replace(self, lv_kv=self.lv_kv * abs(factor), shift_degree=self.shift_degree - turn)

    def pi_model(self) -> tuple[complex, complex]:
        """The series ohms and the siemens at each end, on the low side, that equal pandapower's T model."""
        z_ohm = self.z_pu * self.lv_kv**2 / self.sn_mva
        y_siemens = self.no_load_mva.conjugate() / self.lv_kv**2
        growth = 1 + z_ohm * y_siemens / 4 or 1
        return z_ohm * growth, y_siemens / 2 / growth


def two_winding(row: Row, draft: Draft) -> Unit:
    """All the parallel transformers of a row, as one unit."""
    count, sn_mva = row.positive("parallel", 1), row.positive("sn_mva")
    step = step_row(row, "trafo", "tap_dependency_table", "tap_pos")
    unit = Unit(
        row.positive("vn_hv_kv"),
        row.positive("vn_lv_kv"),
        sn_mva * count,
        _impedance_pu(step or row, ""),
        _no_load_mva(row, sn_mva) * count,
        row.number("shift_degree", 0),
    )
    if step:
        factor = cmath.rect(step.positive("voltage_ratio"), math.radians(step.number("angle_deg", 0)))
        unit = unit.tapped(row.text("tap_side"), factor) if row.text("tap_side") else unit
    for tap in ("tap2",) if step else ("tap", "tap2"):
        unit = unit.tapped(row.text(f"{tap}_side"), _tap_factor(row, tap, draft))
    return unit


def three_winding(row: Row, draft: Draft) -> dict[str, Unit]:
    """The star equivalent. The star point is at the high voltage."""
    sn_mva = {side: row.positive(f"sn_{side}_mva") for side in SIDES}
    step = step_row(row, "trafo", "tap_dependency_table", "tap_pos")
    # vk_hv is measured between hv and mv, vk_mv between mv and lv, vk_lv between lv and hv, on the smaller rating.
    pairs = zip(SIDES, (*SIDES[1:], SIDES[0]), strict=True)
    between = [_impedance_pu(step or row, f"_{a}") / min(sn_mva[a], sn_mva[b]) for a, b in pairs]
    factor = step.positive("voltage_ratio") if step else _tap_factor(row, "tap", draft)
    loss_side = row.text("loss_side") if row.text("loss_side") in SIDES else "hv"
    units = {}
    for n, side in enumerate(SIDES):
        unit = Unit(
            row.positive("vn_hv_kv"),
            row.positive(f"vn_{side}_kv"),
            sn_mva[side],
            (sum(between) / 2 - between[(n + 1) % 3]) * sn_mva[side],
            _no_load_mva(row, sn_mva[side]) if side == loss_side else 0,
            row.number(f"shift_{side}_degree", 0),
        )
        if row.text("tap_side") == side:
            outer, inner = ("hv", "lv") if side == "hv" else ("lv", "hv")
            unit = unit.tapped(inner, 1 / factor) if row.flag("tap_at_star_point") else unit.tapped(outer, factor)
        units[side] = unit
    return units


def step_row(row: Row, kind: str, flag: str, position: str) -> Row | None:
    """The line of a characteristic table that stands in for an element's own values at its present step."""
    if not row.flag(flag):
        return None
    wanted = row.number("id_characteristic_table"), row.number(position)
    for step in row.net.rows(f"{kind}_characteristic_table"):
        if (step.values.get("id_characteristic"), step.values.get("step")) == wanted:
            return step
    row.complain(position, f"{kind}_characteristic_table has no row for this step")
    return None


def _impedance_pu(row: Row, side: str) -> complex:
    z, r = row.number(f"vk{side}_percent") / 100, row.number(f"vkr{side}_percent") / 100
    if abs(r) > abs(z):
        row.complain(f"vkr{side}_percent", f"must not be above vk{side}_percent")
    return complex(r, math.copysign(math.sqrt(max(z * z - r * r, 0)), z))


def _no_load_mva(row: Row, sn_mva: float) -> complex:
    iron_mw, total_mva = row.number("pfe_kw", 0) / 1e3, row.number("i0_percent", 0) / 100 * sn_mva
    return complex(iron_mw, math.sqrt(max(total_mva**2 - iron_mw**2, 0)))


def _tap_factor(row: Row, tap: str, draft: Draft) -> complex:
    """What a tap changer multiplies the voltage of its winding by."""
    if f"{tap}_pos" not in row.values or f"{tap}_neutral" not in row.values or row.text(f"{tap}_side") not in SIDES:
        return 1
    steps = row.number(f"{tap}_pos") - row.number(f"{tap}_neutral")
    rise, angle = steps * row.number(f"{tap}_step_percent", 0) / 100, math.radians(row.number(f"{tap}_step_degree", 0))
    kind = row.text(f"{tap}_changer_type")
    if not kind and not row.net.version.startswith(("3.", "4.")):  # before version 3, every tap changer counted
        kind = "Ideal" if row.flag(f"{tap}_phase_shifter") or not rise else "Ratio"
    if kind == "Ideal":
        return cmath.rect(1, steps * angle or rise)
    if kind not in ("Ratio", "Symmetrical"):
        if rise:
            draft.note("As in pandapower, the tap position is ignored where tap_changer_type is empty", row.label)
        return 1
    if abs(rise) >= 1:
        row.complain(f"{tap}_pos", f"would change the voltage by {rise:.0%}")
        return 1
    return 1 + cmath.rect(rise, angle)
