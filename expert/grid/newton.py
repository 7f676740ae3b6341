"""Newton's method, for the small meshed networks whose wide voltage angles defeat the sweep."""

from typing import NamedTuple

import numpy as np

from expert.grid.circuit import Circuit
from expert.grid.network import Array

MAX_BUSES = 200  # the matrices are dense
LEAST_LOSSLESS_PU = 0.85
STARTING_SWEEPS = 8
MAX_STEPS = 15
LOST_PU = 0.5  # a step that ends this far from nominal is diverging
UNSTABLE = (
    "These voltages are stable only under voltage control by generators, which is not modelled;"
    " check any state but the normal one with a transmission load flow"
)


class Solved(NamedTuple):
    voltage_pu: Array  # by position
    is_stable: bool  # with every power fixed: it lies on the upper branch of the nose curve


def may_help(circuit: Circuit, lossless_pu: Array) -> bool:
    """Whether to try where the sweep has failed. A deep drop, even without losses, is an ordinary collapse."""
    return len(circuit.chords) > 0 and circuit.count <= MAX_BUSES and lossless_pu.real.min() > LEAST_LOSSLESS_PU


def solve_by_newton(circuit: Circuit, power_pu: Array, shunt_y_pu: Array | None, tolerance_pu: float) -> Solved | None:
    """One row of voltages for each row of power; None unless every row has a solution."""
    z_pu = -circuit.respond(np.eye(circuit.count, dtype=complex), source_pu=0.0)[0].T
    no_load_pu = circuit.respond(np.zeros(circuit.count, complex))[0]
    y_pu = np.zeros(circuit.count) if shunt_y_pu is None else shunt_y_pu
    rows = []
    for power in power_pu:
        if (row := _solve_row(z_pu, no_load_pu, power, y_pu, tolerance_pu)) is None:
            return None
        rows.append(row)
    return Solved(np.array([row.voltage_pu for row in rows]), all(row.is_stable for row in rows))


def _solve_row(z_pu: Array, no_load_pu: Array, power: Array, y_pu: Array, tolerance_pu: float) -> Solved | None:
    def swept(voltage: Array) -> Array:
        return no_load_pu - z_pu @ ((power / voltage).conj() + y_pu * voltage)

    # Sweeps with the magnitudes held find the angles, which are too far from zero for a flat start.
    voltage = np.ones(len(power), complex)
    for _ in range(STARTING_SWEEPS):
        voltage = np.exp(1j * np.angle(swept(voltage)))

    by_voltage = np.eye(len(power)) + z_pu * y_pu
    for _ in range(MAX_STEPS):
        by_conjugate = -z_pu * (power / voltage**2).conj()
        plus, minus = by_voltage + by_conjugate, by_voltage - by_conjugate
        jacobian = np.block([[plus.real, -minus.imag], [plus.imag, minus.real]])
        mismatch = swept(voltage) - voltage
        if abs(mismatch).max() < tolerance_pu:
            # The determinant is positive at no load, and changes sign at the nose.
            return Solved(voltage, bool(np.linalg.slogdet(jacobian).sign > 0))
        try:
            real, imaginary = np.linalg.solve(jacobian, np.concatenate([mismatch.real, mismatch.imag])).reshape(2, -1)
        except np.linalg.LinAlgError:
            return None
        voltage = voltage + real + 1j * imaginary
        if not abs(abs(voltage) - 1).max() < LOST_PU:
            return None
    return None
