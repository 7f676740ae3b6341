"""Turn a format-1 document into a case, or into a list of everything that is wrong with it."""

import json
import reprlib
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import fields
from typing import Any

from pydantic import ValidationError

from expert.errors import InputError, suggestion
from expert.formats.limits import MAX_ROWS
from expert.formats.native import FORMAT, TABLES, TOP_KEYS, Elements, elements_adapter, layout
from expert.formats.text import Place, Problem
from expert.grid import values
from expert.grid.case import Case, Switch
from expert.grid.settings import parse_settings
from expert.grid.values import SMALLEST, plain_copy

SINGULAR = {"buses": "bus", **{table: table[:-1] for table in (*list(TABLES)[1:], "faults")}}
HIGHEST_KV = 1200  # of any line that has been built
SUGGESTION_BUDGET = 30_000  # ids compared in all, so that a large file with many bad ids is still refused quickly
EXPECTED = values.EXPECTED | {
    "string_type": "must be a text, in quotes",
    "string_pattern_mismatch": "must be a text that is not empty and has no control characters",
    "string_unicode": "must be valid Unicode",
    "string_too_long": "must have at most {max_length} characters",
    "bool_type": "must be true or false",
    "tuple_type": "must be a list",
    "dataclass_type": "must be an object",
    "value_error": "{error}",
}


def build_case(
    document: Any,
    label: str,
    *,
    path: str | None = None,
    notes: Iterable[str] = (),
    problems: Iterable[Problem] = (),
    locate: Callable[[Place], str] | None = None,
) -> Case:
    """Check a document, adding to the `problems` that its reader found. `locate` says where a place is in the file."""
    _refuse_other_documents(document, label)
    found = list(problems)
    unreadable = {place for place, _ in found}
    checked = list(_check_top(document))
    try:
        given = {f.name: document[f.name] for f in fields(Elements) if document.get(f.name) is not None}
        elements = elements_adapter().validate_python(given)
    except ValidationError as error:
        checked += _describe_all(error, document)
    checked += _References(document).check()
    found += [(place, text) for place, text in checked if place not in unreadable or "missing" not in text]
    lines = [
        ": ".join([locate(place) if locate else label, *_name(document, place), text])
        for place, text in sorted(found, key=lambda problem: _file_order(problem[0]))
    ]
    settings, settings_problems = _check_settings(document.get("settings"))
    lines += [f"{locate(('settings',)) if locate else label}: {text}" for text in settings_problems]
    if lines:
        raise InputError(lines)
    faults = tuple(dict(fault) for fault in document.get("faults") or ())
    return Case(**vars(elements), faults=faults, settings=settings, path=path, notes=(*notes, *_oddities(elements)))


def show(value: Any) -> str:
    """A value as a message quotes it: short, and on one line."""
    if value is None or isinstance(value, bool | float):
        return json.dumps(value)
    if isinstance(value, int) and abs(value) > 10**30:
        return "a huge number"
    if isinstance(value, str):
        return repr(value if len(value) <= 80 else f"{value[:77]}...")
    return reprlib.repr(value)


def some(names: Iterable[object], most: int = 5) -> str:
    """The first few names, and how many more there are."""
    texts = list(map(str, names))
    return ", ".join(texts[:most]) + (f" and {len(texts) - most} more" if len(texts) > most else "")


def near(word: object, known: Iterable[str]) -> str:
    """Like `suggestion`, and it sees through letter case and spaces."""
    folded = {name.casefold().strip(): name for name in known}
    plain = str(word).casefold().strip()
    return f"; did you mean {folded[plain]!r}?" if plain in folded else suggestion(plain[:80], folded.values())


def _refuse_other_documents(document: Any, label: str) -> None:
    """Stop where a list of problems would only mislead."""
    if not isinstance(document, Mapping):
        raise InputError(f"{label}: a case is an object with format, buses, sources and links, not {show(document)}")
    version = document.get("format")
    if isinstance(version, int | float) and FORMAT < version < 1e6:
        raise InputError(f"{label}: format: {version} is newer than format {FORMAT}; upgrade expert-restore to read it")
    if "steps" in document and "buses" not in document:
        raise InputError(f"{label}: this is a plan, not a case")
    if long := [table for table in SINGULAR if len(_rows(document, table)) > MAX_ROWS]:
        raise InputError(f"{label}: {table}: has more than the limit of {MAX_ROWS:,} elements" for table in long)


def _rows(document: Mapping[str, Any], table: str) -> list[Any] | tuple[Any, ...]:
    rows = document.get(table)
    return rows if isinstance(rows, list | tuple) else ()


def _check_top(document: Mapping[str, Any]) -> Iterator[Problem]:
    for key in document:
        if key not in TOP_KEYS:
            yield (str(key),), f"unknown key{near(key, TOP_KEYS)}"
    if "format" not in document:
        yield ("format",), f'is missing; add "format": {FORMAT}'
    elif document["format"] != FORMAT or document["format"] is True:
        yield ("format",), f"must be {FORMAT}, not {show(document['format'])}"
    for table in ("buses", "sources"):
        if document.get(table) in ([], ()):
            yield (table,), f"there is no {SINGULAR[table]}; a case needs at least one"
    if not isinstance(document.get("faults"), list | tuple | None):
        yield ("faults",), f"must be a list, not {show(document['faults'])}"


def _check_settings(given: Any) -> tuple[dict[str, Any], list[str]]:
    if not isinstance(given, Mapping):
        return {}, [] if given is None else [f"settings: must be an object, not {show(given)}"]
    try:
        parse_settings(given)
        return plain_copy(given), []
    except InputError as error:
        return {}, error.problems
    except (ValueError, RecursionError) as error:
        return {}, [f"settings: {error}"]


def _describe_all(error: ValidationError, document: Mapping[str, Any]) -> list[Problem]:
    hints: dict[tuple[type, object], str] = {}
    found: list[Problem] = []
    for problem in error.errors(include_url=False):
        place, kind = problem["loc"], problem["type"]
        if kind == "missing":
            found.append((place, "is missing"))
        elif kind == "unexpected_keyword_argument":
            owner = Switch if len(place) > 3 else TABLES[str(place[0])]
            if (owner, place[-1]) not in hints:
                hints[owner, place[-1]] = _key_hint(place[-1], owner)
            found.append((place, f"unknown key{hints[owner, place[-1]]}"))
        else:
            found.append((place, _describe_value(problem)))
    # A misspelt key is one mistake, not also a missing key.
    meant = {(*p[:-1], text.split("'")[-2]) for p, text in [*found, *_check_top(document)] if text.endswith("'?")}
    return [(place, text) for place, text in found if text != "is missing" or place not in meant]


def _key_hint(key: object, owner: type) -> str:
    if owner is TABLES["links"] and key in layout(Switch):
        return "; it belongs inside 'switch'"
    renamed = {name: file_key for file_key, (name, _) in layout(owner).items()}
    return near(renamed.get(str(key), key), layout(owner)) or "; values of your own go in 'attributes'"


def _describe_value(problem: Mapping[str, Any]) -> str:
    context, key, value = problem.get("ctx", {}), problem["loc"][-1], problem["input"]
    expected = EXPECTED.get(problem["type"], "is not valid").format(**context)
    if context.get("ge") == SMALLEST:
        expected = "must be above 0" if value <= 0 else expected
    text = f"{expected}, not {show(value)}"
    if key in ("ampacity_a", "capacity_kva") and value == 0:
        return f"{text}; leave it out for no limit"
    return f"{text}; it is in per unit" if key in ("v_pu", "ratio") and context else text


class _References:
    """Checks between elements. They read the raw document, so that they also run when some element is malformed."""

    def __init__(self, document: Mapping[str, Any]) -> None:
        self.document = document
        self.ids: dict[str, dict[str, int]] = {}
        self.budget = SUGGESTION_BUDGET

    def check(self) -> Iterator[Problem]:
        for table in ("buses", "sources", "links"):
            seen = self.ids[table] = {}
            for row, name in self._texts(table, "id"):
                if seen.setdefault(name, row) != row:
                    yield (table, row, "id"), f"duplicate id; {SINGULAR[table]} no. {seen[name] + 1} has it too"
        for table, kind in TABLES.items():
            for key in ("bus", "from", "to"):
                if key in layout(kind):
                    yield from self._unknown(table, key, "buses")
        links = _rows(self.document, "links")
        for row, bus in self._texts("links", "to"):
            if links[row].get("from") == bus:
                yield ("links", row, "to"), f"is the same bus as 'from', {show(bus)}"
        yield from self._sources()
        yield from self._faults()

    def _texts(self, table: str, key: str) -> list[tuple[int, str]]:
        rows = enumerate(_rows(self.document, table))
        return [(row, text) for row, item in rows if isinstance(item, dict) and isinstance(text := item.get(key), str)]

    def _unknown(self, table: str, key: str, target: str) -> Iterator[Problem]:
        known = self.ids[target]
        if not known and self.document.get(target) != []:
            return  # the table itself is missing or unreadable, which is reported once
        for row, name in self._texts(table, key):
            if name not in known:
                hint = near(name, known) if self.budget > 0 and len(known) < 2 * SUGGESTION_BUDGET else ""
                self.budget -= len(known)
                yield (table, row, key), f"unknown {SINGULAR[target]} {show(name)}{hint}"

    def _sources(self) -> Iterator[Problem]:
        voltages: dict[str, Any] = {}
        for row, bus in self._texts("sources", "bus"):
            v_pu = self.document["sources"][row].get("v_pu", 1)
            if isinstance(v_pu, int | float) and v_pu == v_pu and voltages.setdefault(bus, v_pu) != v_pu:
                yield ("sources", row, "v_pu"), f"another source holds bus {show(bus)} at {show(voltages[bus])}"

    def _faults(self) -> Iterator[Problem]:
        for row, fault in enumerate(_rows(self.document, "faults")):
            if not isinstance(fault, dict) or len(fault) != 1:
                yield ("faults", row), f'must be {{"bus": id}} or {{"link": id}}, not {show(fault)}'
                continue
            [(key, name)] = fault.items()
            if key not in ("bus", "link"):
                yield ("faults", row, str(key)), f"unknown key{near(key, ['bus', 'link']) or '; use bus or link'}"
            elif not isinstance(name, str):
                yield ("faults", row, key), f"{EXPECTED['string_type']}, not {show(name)}"
        yield from self._unknown("faults", "bus", "buses")
        yield from self._unknown("faults", "link", "links")


def _file_order(place: Place) -> tuple[int, int]:
    table = TOP_KEYS.index(place[0]) if place and place[0] in TOP_KEYS else -1
    return table, place[1] if len(place) > 1 and isinstance(place[1], int) else -1


def _name(document: Mapping[str, Any], place: Place) -> list[str]:
    """The element and the field at a place, in the user's terms."""
    parts = []
    if len(place) > 1 and place[0] in SINGULAR and isinstance(row := place[1], int):
        table, place = str(place[0]), place[2:]
        item = document[table][row] if isinstance(document[table][row], dict) else {}
        name = item.get("id", item.get("name"))
        if name and isinstance(name, str):
            parts.append(f"{SINGULAR[table]} {show(name)}")
        else:
            at_bus = f" at bus {show(item['bus'])}" if table != "faults" and isinstance(item.get("bus"), str) else ""
            parts.append(f"{SINGULAR[table]} no. {row + 1}{at_bus}")
    elif len(place) == 2 and place[0] in ("about", "settings") and isinstance(place[1], int):
        return []  # a row of a sheet, which `locate` names
    if place:
        parts.append(".".join(key if isinstance(key, str) and key.isprintable() else show(key) for key in place)[:120])
    return parts


def _oddities(elements: Elements) -> Iterator[str]:
    """Valid, but more often a slip than meant."""
    modes = ((load.bus, load.p_kw[1] if isinstance(load.p_kw, tuple) else load.p_kw) for load in elements.loads)
    if negative := [bus for bus, p_kw in modes if p_kw < 0]:
        yield f"Negative load at bus {some(negative)}: if it is generation, which trips in an outage, list it as such."
    if huge := [bus.id for bus in elements.buses if bus.kv > HIGHEST_KV]:
        yield f"kv is above {HIGHEST_KV} at bus {some(huge)}: if it is in volts, drops and currents are far too low."
