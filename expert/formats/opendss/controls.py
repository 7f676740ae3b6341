"""Where the regulators, capacitors and generators stand in the normal state, and how to put them back there."""

from collections.abc import Collection
from typing import NamedTuple

from expert.formats.opendss.engine import Engine, properties
from expert.formats.opendss.syntax import quoted, split_bus
from expert.formats.opendss.units import drawn_kva

# These remember earlier solves in ways that no command undoes, so their models are built anew for each solve.
REMEMBERING = (
    *("invcontrol", "expcontrol", "storagecontroller", "gendispatcher", "espvlcontrol"),
    *("upfc", "indmach012", "vccs", "vsconverter"),
)
HOLDS_VOLTAGE = "3"  # a generator's model
_NOT_COPIED = ("like", "tapnum", "reset", "enabled", "debugtrace", "maxtapchange")


class Regulator(NamedTuple):
    control: str
    transformer: str
    regulated_bus: str  # the side whose voltage it holds when it is fed forwards
    tap_winding: int
    tap_pu: float
    max_tap_change: int
    definition: str  # of a control that can reverse; else empty


class Capacitor(NamedTuple):
    name: str
    states: tuple[int, ...]
    is_open: bool


class Controls(NamedTuple):
    regulators: tuple[Regulator, ...]
    capacitors: tuple[Capacitor, ...]
    holding: dict[str, str]  # by generator that holds its voltage, the properties that put its reactive power back
    remember: bool

    @classmethod
    def read(cls, engine: Engine) -> "Controls":
        dss, capacitors = engine.dss, []
        for name in engine.enabled("capacitor"):
            is_open = engine.activate(name).IsOpen(1, 0)
            dss.Capacitors.Name(name.partition(".")[2])
            capacitors.append(Capacitor(name, tuple(map(int, dss.Capacitors.States())), is_open))
        regulators = tuple(_read_regulator(engine, name) for name in engine.enabled("regcontrol"))
        holding = {}
        for name in engine.names("generator"):
            is_on = engine.activate(name).Enabled()
            if engine.text("model") == HOLDS_VOLTAGE:
                bounds = f"maxkvar={engine.text('maxkvar')} minkvar={engine.text('minkvar')}"  # kvar would reset them
                holding[name] = f"kvar={-drawn_kva(engine, name).imag if is_on else 0!r} {bounds}"
        return cls(regulators, tuple(capacitors), holding, any(engine.enabled(kind) for kind in REMEMBERING))

    def rewind(self, engine: Engine, dead_buses: Collection[str], turn: int) -> None:
        """Back to the normal state. `turn` counts the engine's solves. A regulator with no supply stays put."""
        dss = engine.dss
        dss.CtrlQueue.ClearQueue()
        for regulator in self.regulators:
            steps = 0 if regulator.regulated_bus in dead_buses else regulator.max_tap_change
            if regulator.definition:
                # Nothing resets the direction that a control has taken, so a new one takes its place.
                engine.activate(regulator.control + f"~{turn - 1}" * bool(turn)).Enabled(False)
                engine.run(f"new {quoted('', f'{regulator.control}~{turn}')} {regulator.definition}")
            else:
                dss.RegControls.Name(regulator.control.partition(".")[2])
                dss.RegControls.Reset()
            dss.RegControls.MaxTapChange(steps)
            engine.run(f"edit {quoted('', regulator.transformer)} wdg={regulator.tap_winding} tap={regulator.tap_pu!r}")
        for name, values in self.holding.items():
            engine.run(f"edit {quoted('', name)} {values}")
        controls = [name.partition(".")[2] for name in engine.enabled("capcontrol")]
        for name in controls:
            dss.CapControls.Name(name)
            dss.CapControls.Reset()
        for capacitor in self.capacitors if controls else ():
            dss.Capacitors.Name(capacitor.name.partition(".")[2])
            dss.Capacitors.States(list(capacitor.states))
            element = engine.activate(capacitor.name)
            (element.Open if capacitor.is_open else element.Close)(1, 0)


def _read_regulator(engine: Engine, name: str) -> Regulator:
    engine.activate(name)
    given = {key: engine.text(key) for key in properties("regcontrol") if key != "like"}
    reverses = any(given[key].lower().startswith(("y", "t")) for key in ("reversible", "cogen"))
    definition = " ".join(str(quoted(key, value)) for key, value in given.items() if value and key not in _NOT_COPIED)
    transformer = f"transformer.{given['transformer']}"
    if engine.dss.Circuit.SetActiveElement(transformer) < 0:
        transformer = f"autotrans.{given['transformer']}"
    bus, _ = split_bus(engine.activate(transformer).BusNames()[int(given["winding"]) - 1], 0, 0)
    winding = int(given["tapwinding"])
    tap_pu = engine.numbers("taps")[winding - 1]
    return Regulator(name, transformer, bus, winding, tap_pu, int(given["maxtapchange"]), definition * reverses)
