"""The small file beside a model, which says what OpenDSS has no words for."""

from collections.abc import Collection, Iterator, Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, get_args

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from expert.errors import InputError, noting
from expert.formats.opendss import paths
from expert.formats.opendss.engine import complaint
from expert.formats.opendss.library import DSSException
from expert.formats.opendss.script import Script
from expert.formats.opendss.syntax import quoted, split_bus
from expert.formats.text import parse_json, read_text
from expert.formats.validation import near, show
from expert.grid.settings import parse_settings
from expert.grid.values import Amount, Attributes, Count, Flag, Id, Positive

SUFFIX = ".restore.json"
CLASSES = {"switches": "line", "ties": "line", "lines": "line", "loads": "load", "sources": "vsource"}


class _Entry(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)


class SwitchEntry(_Entry):
    kind: Literal["breaker", "recloser", "fuse", "switch"] | None = None
    at: Literal["from", "to", "both"] | None = None
    tie: Literal["internal", "external"] | None = None
    locked: Flag | None = None
    remote: Flag | None = None
    attributes: Attributes | None = None


class TieEntry(SwitchEntry):
    from_bus: Annotated[Id | None, Field(alias="from")] = None
    to_bus: Annotated[Id | None, Field(alias="to")] = None


class LineEntry(_Entry):
    ampacity_a: Positive


class LoadEntry(_Entry):
    priority: Amount | None = None
    customers: Count | None = None
    attributes: Attributes | None = None


class SourceEntry(_Entry):
    capacity_kva: Positive


class Sidecar(_Entry):
    switches: dict[Id, SwitchEntry] = {}
    ties: dict[Id, TieEntry] = {}
    lines: dict[Id, LineEntry] = {}
    loads: dict[Id, LoadEntry] = {}
    sources: dict[Id, SourceEntry] = {}
    faults: list[Annotated[dict[Literal["bus", "link"], Id], Field(min_length=1, max_length=1)]] = []
    settings: Attributes = {}

    def switch(self, name: str) -> dict[str, Any] | None:
        """What is declared of this element's switch, or None if it is not declared."""
        entry = self.ties.get(name) or self.switches.get(name)
        return entry.model_dump(include=set(SwitchEntry.model_fields), exclude_none=True) if entry else None


def sidecar_path(master: Path) -> Path:
    return paths.find(master.stem + SUFFIX, master.parent) or master.with_name(master.stem + SUFFIX)


def read_sidecar(path: Path) -> tuple[Sidecar, list[str]]:
    """The file with its names made full and lower-case, and notes on it."""
    if not path.exists():
        return Sidecar(), []
    text, notes = read_text(path)
    document, repeats = parse_json(text, str(path))
    if not isinstance(document, dict):
        raise InputError(f"{path}: must be an object with keys such as switches and ties, not {show(document)}")
    problems = [f"{_place(place)}: {problem}" for place, problem in repeats]
    document = {key: value for key, value in document.items() if value is not None}
    for section, kind in CLASSES.items():
        entries = document.get(section)
        if isinstance(entries, list) and all(isinstance(name, str) for name in entries):
            entries = {name: {} for name in entries}
        if isinstance(entries, dict):
            full = document[section] = {}
            for name, entry in entries.items():
                key = f"{kind}." * ("." not in name) + name.strip().lower()
                problems += [f"{section}: {key}: is given more than once"] * (key in full)
                full[key] = entry
    if isinstance(document.get("settings"), dict):
        with noting(problems):
            parse_settings(document["settings"])
    try:
        sidecar = Sidecar.model_validate(document)
        problems += [f"{name}: is in both switches and ties" for name in sidecar.ties if name in sidecar.switches]
    except ValidationError as error:
        problems += map(_describe, error.errors())
    if problems:
        raise InputError(f"{path}: {problem}" for problem in problems)
    return sidecar, notes


def _place(place: tuple[str | int, ...]) -> str:
    return ": ".join(f"no. {key + 1}" if isinstance(key, int) else key for key in place if key != "[key]")


def _describe(problem: Mapping[str, Any]) -> str:
    place = problem["loc"]
    if problem["type"] == "missing":
        return f"{_place(place)}: is missing"
    if problem["type"] == "extra_forbidden":
        owner = get_args(Sidecar.model_fields[place[0]].annotation)[1] if len(place) > 1 else Sidecar
        keys = [field.alias or name for name, field in owner.model_fields.items()]
        return f"{_place(place)}: unknown key{near(place[-1], keys) or '; use ' + ', '.join(keys)}"
    expected = "must be an object" if problem["type"] in ("model_type", "dict_type") else problem["msg"]
    return f"{_place(place)}: {expected.replace('Input should', 'must')}, not {show(problem['input'])}"


def apply_sidecar(sidecar: Sidecar, script: Script, path: Path) -> None:
    """Check the names against the model, and make the ties and ratings part of it."""
    engine = script.engine
    known = {
        kind: {name.lower(): name for name in engine.names(kind)}
        for kind in ("line", "load", "vsource", "transformer", "reactor")
    }
    nodes: dict[str, set[int]] = {}
    for node in engine.dss.Circuit.AllNodeNames() if sidecar.ties else ():
        bus, _, number = node.lower().rpartition(".")
        nodes.setdefault(bus, set()).add(int(number))
    problems = []
    for name, tie in sidecar.ties.items():
        try:
            for command in list(_tie_commands(script, known["line"], name, tie, nodes)):
                script.send(command)
            known["line"].setdefault(name, name)
        except (InputError, DSSException) as error:
            problems.append(f"ties: {name}: {complaint(error) if isinstance(error, DSSException) else error}")
    known["switches"] = known["line"] | known["transformer"] | known["reactor"]
    for section in ("switches", "lines", "loads", "sources"):
        names = known.get(section, known[CLASSES[section]])
        unknown = [name for name in getattr(sidecar, section) if name not in names]
        problems += [
            f"{section}: {name}: is not in the model{near(name, names) if n < 10 else ''}"
            for n, name in enumerate(unknown)
        ]
    if problems:
        raise InputError(f"{path}: {problem}" for problem in problems)
    for name, line in sidecar.lines.items():
        script.send(f"edit {quoted('', known['line'][name])} normamps={line.ampacity_a!r}")
        script.rated.add(name)


def _tie_commands(
    script: Script, lines: Mapping[str, str], name: str, tie: TieEntry, nodes: Mapping[str, Collection[int]]
) -> Iterator[str]:
    given = [end and end.strip().lower() for end in (tie.from_bus, tie.to_bus)]
    for text in filter(None, given):
        if (bus := text.partition(".")[0]) not in nodes:
            raise InputError(f"bus {bus!r} is not in the model{near(bus, nodes)}")
    target = quoted("", lines.get(name, name))
    if name in lines:
        element = script.engine.activate(lines[name])
        phases = element.NumPhases()
        old = [split_bus(end, phases, phases) for end in element.BusNames()]
        start = f"edit {target}"
    elif given[0] and given[1] and name.startswith("line."):
        ends = [end.split(".") for end in (given[0], given[1])]
        shared = sorted({1, 2, 3}.intersection(*(nodes[end[0]] for end in ends)))
        stated = max((end[1:] for end in ends), key=len)
        if not (phases := len(stated or shared)):
            raise InputError(f"its buses have no phase in common; name the nodes, as in '{ends[0][0]}.1'")
        old = [split_bus(".".join(["", *map(str, stated or shared)]), phases, phases)] * 2
        start = f"new {target} phases={phases} switch=yes"
    else:
        raise InputError(f"is no line of the model{near(name, lines)} (a new tie needs 'from' and 'to')")
    buses = []
    for side, end in enumerate(given):
        bus, wanted = split_bus(end, phases, phases) if end else old[side]
        if end and "." not in end:  # keep the phases, unless they were dummy nodes
            wanted = old[side][1] if set(old[side][1]) <= set(nodes[bus]) and bus != old[side][0] else old[1 - side][1]
        if end and (not set(wanted) <= set(nodes[bus]) or end.count(".") not in (0, phases)):
            has = ".".join(map(str, sorted(nodes[bus])))
            raise InputError(f"a tie of {phases} phase(s) cannot end at {end!r}, whose bus has the nodes {has}")
        buses.append((bus, ".".join([bus, *map(str, wanted)])))
    if buses[0][0] == buses[1][0]:
        raise InputError(f"both its ends are at bus {buses[0][0]!r}")
    yield f"{start} {quoted('bus1', buses[0][1])} {quoted('bus2', buses[1][1])}"
    yield from (f"open {target} {terminal}" for terminal in (1, 2) if tie.at != ("to", "from")[terminal - 1])
