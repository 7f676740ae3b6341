"""The layout of the sheets, shared by reading and writing."""

import re
from functools import cache

from expert.formats.native import TABLES, layout
from expert.grid.case import Switch

Key = tuple[str, ...]  # where a column's values go in an element

PAIR_SHEETS = ("about", "settings")  # rows of key and value
SHEETS = ("about", *TABLES, "faults", "settings")
REQUIRED_SHEETS = ("buses", "sources", "links")
POWERS = ("p_kw", "q_kvar")
ID_KEYS = ("id", "bus", "link", "from", "to")
WORD_KEYS = ("normal", "tie", "at", "kind")
FLAG_KEYS = ("locked", "remote")
TEXT_KEYS = (*ID_KEYS, "name", "key")
OWN_PREFIXES = {"attributes.": ("attributes",), "switch.attributes.": ("switch", "attributes")}


def plain(heading: object) -> str:
    """A heading without its case and punctuation: "P (kW)" is p_kw."""
    return "_".join(re.findall(r"[^\W_]+", str(heading)[:200].casefold()))


def sheet_of(title: str) -> str | None:
    name = plain(title)
    return next((sheet for sheet in SHEETS if sheet in (name, f"{name}s", f"{name}es")), None)


@cache
def columns(sheet: str) -> dict[str, Key]:
    """The headings of a sheet, in the order in which they are written."""
    if sheet not in TABLES:
        return {name: (name,) for name in (("key", "value") if sheet in PAIR_SHEETS else ("bus", "link"))}
    found: dict[str, Key] = {}
    for name in layout(TABLES[sheet]):
        if name == "switch":
            found |= {name if key == "normal" else key: (name, key) for key in layout(Switch) if key != "attributes"}
        elif name in POWERS and sheet != "shunts":
            found |= {name: (name,), f"{name}_low": (name, "low"), f"{name}_high": (name, "high")}
        elif name != "attributes":
            found[name] = (name,)
    return found


@cache
def headings(sheet: str) -> dict[str, Key]:
    """Every heading that is read, in its plain form."""
    known = columns(sheet)
    if sheet != "links":
        return known
    switch = {spelling: key for key in known.values() if key[0] == "switch" for spelling in (key[1], "_".join(key))}
    return known | switch | {"from_bus": ("from",), "to_bus": ("to",)}


def header_score(sheet: str, row: list[object]) -> int:
    """How many known headings a row holds; 0 if too few for it to be the header rather than a title."""
    filled = [cell for cell in row[:200] if cell is not None and str(cell).strip()]
    known = sum(plain(cell) in headings(sheet) for cell in filled)
    return known if len(filled) > 1 or sheet == "faults" else 0
