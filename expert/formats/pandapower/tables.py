"""A pandapower network as plain tables, and the ids that its elements get."""

from collections import Counter
from collections.abc import Iterable, Mapping
from numbers import Real
from typing import Any

from expert.errors import InputError
from expert.formats.limits import MAX_ROWS
from expert.formats.text import parse_json
from expert.formats.validation import show
from expert.grid.values import LARGEST

LINK_TABLES = ("line", "trafo", "trafo3w", "impedance", "switch")
Key = tuple[str, int]  # a table and an index in it


def is_net(source: Any) -> bool:
    """Is this a `net` object, or the parsed JSON of one?"""
    if not isinstance(source, Mapping) or "buses" in source:
        return False
    return "_object" in source or ("bus" in source and "ext_grid" in source)


class Row:
    """One element. A bad value is recorded and replaced, so that reading goes on to find the other problems."""

    __slots__ = ("index", "net", "table", "values")

    def __init__(self, net: "Net", table: str, index: int, values: dict[str, Any]) -> None:
        self.net, self.table, self.index, self.values = net, table, index, values

    @property
    def key(self) -> Key:
        return self.table, self.index

    @property
    def name(self) -> str:
        name = self.values.get("name")
        if isinstance(name, float) and name.is_integer():
            name = int(name)
        text = str(name)[:200] if isinstance(name, str | int | float) else ""
        return (text if text.isprintable() else "".join(c if c.isprintable() else " " for c in text)).strip()

    @property
    def label(self) -> str:
        return self.name or f"{self.table}{self.index}"

    @property
    def in_service(self) -> bool:
        return self.flag("in_service", True)

    def complain(self, column: str, text: str) -> None:
        element = f"{self.table} {self.index}" + (f" ({self.name})" if self.name else "")
        place = column if self is self.net.header else f"{element}: {column}"
        self.net.problems[f"{self.net.label}: {place}: {text}"] = None

    def number(self, column: str, default: float | None = None) -> float:
        value: Any = self.values.get(column)
        if value is None and default is not None:
            return default
        is_number: bool = isinstance(value, float | int | Real) and not isinstance(value, bool)
        if is_number and abs(value) <= LARGEST:
            return float(value)
        self.complain(column, "has no value" if value is None else f"must be a finite number, not {show(value)}")
        return 1.0

    def positive(self, column: str, default: float | None = None) -> float:
        if (value := self.number(column, default)) >= 1 / LARGEST:
            return value
        self.complain(column, f"must be above 0, not {value:g}")
        return 1.0

    def rating(self, column: str) -> float | None:
        """None where the element has no limit."""
        return None if self.values.get(column) in (None, 0, float("inf")) else self.positive(column)

    def flag(self, column: str, default: bool = False) -> bool:
        value = self.values.get(column)
        if value not in (None, True, False):
            self.complain(column, f"must be true or false, not {show(value)}")
        return default if value is None else bool(value)

    def text(self, column: str) -> str:
        value = self.values.get(column)
        return value if isinstance(value, str) else ""

    def refers_to(self, column: str, table: str) -> "Row | None":
        value = self.values.get(column)
        row = self.net.table(table).get(value) if isinstance(value, int | float | Real) else None  # type: ignore[arg-type]
        if row is None:
            self.complain(column, "has no value" if value is None else f"there is no {table} {show(value)}")
        return row


class Net:
    def __init__(self, source: Mapping[str, Any], label: str) -> None:
        self.label = label
        self.problems: dict[str, None] = {}  # an ordered set
        self._tables: dict[str, dict[int, Row]] = {}
        content = source.get("_object", source)
        self.content = parse_json(content, label)[0] if isinstance(content, str) else content
        if not isinstance(self.content, Mapping) or "bus" not in self.content:
            raise InputError(f"{label}: the pandapower network has no bus table")
        self.header = Row(self, "net", 0, {key: self.content.get(key) for key in ("name", "f_hz")})
        self.version = str(self.content.get("version", ""))[:20]
        if self.version.startswith(("0.", "1.")):
            raise InputError(
                f"{label}: is from pandapower {self.version}, which had other units and signs; "
                "open it in pandapower 2 or later and save it again"
            )

    def table(self, name: str) -> dict[int, Row]:
        if name not in self._tables:
            self._tables[name] = {} if self.content.get(name) is None else self._read_table(name)
        return self._tables[name]

    def rows(self, name: str) -> Iterable[Row]:
        return self.table(name).values()

    def _read_table(self, name: str) -> dict[int, Row]:
        where = f"{self.label}: table {show(name)}"
        try:
            columns, index, data = _split(self.content[name], where)
            if len(index) > MAX_ROWS:
                raise InputError(f"{where}: has more than the limit of {MAX_ROWS:,} rows")
            records = (
                {c: v for c, v in zip(columns, cells, strict=True) if v is not None and v == v} for cells in data
            )
            rows = {int(i): Row(self, name, int(i), values) for i, values in zip(index, records, strict=True)}
        except InputError:
            raise
        except (TypeError, ValueError, KeyError, AttributeError, OverflowError):
            raise InputError(f"{where}: is not a table as pandapower writes it") from None
        if len(rows) < len(index):
            raise InputError(f"{where}: index {Counter(map(int, index)).most_common(1)[0][0]} is used more than once")
        return rows


def _split(frame: Any, where: str) -> tuple[list[str], list[Any], list[Any]]:
    if hasattr(frame, "columns"):
        return (
            list(frame.columns),
            frame.index.tolist(),
            frame.astype(object).where(frame.notna(), None).values.tolist(),
        )
    content = frame.get("_object", frame)
    table = parse_json(content, where)[0] if isinstance(content, str) else content
    if frame.get("orient") == "columns":
        index = list(next(iter(table.values()), ()))
        return list(table), index, [[column[i] for column in table.values()] for i in index]
    return table["columns"], table["index"], table["data"]


def name_rows(net: Net, *tables: str) -> dict[Key, str]:
    """Give rows distinct ids: the name, else table and index (for a bus, the index), and both where a name repeats."""
    rows = [row for table in tables for row in net.rows(table)]
    wanted = [(row.name or str(row.index)) if row.table == "bus" else row.label for row in rows]
    uses = Counter(wanted)
    taken = {name for name in wanted if uses[name] == 1}
    ids = {}
    for row, name in zip(rows, wanted, strict=True):
        place = f"{row.table}{row.index}"
        ids[row.key] = name if uses[name] == 1 else unused(f"{row.name} ({place})" if row.name else place, taken)
    return ids


def unused(name: str, taken: set[str]) -> str:
    """Take this name, with a number after it if it is in use."""
    if name in taken:
        name = next(other for n in range(len(taken), 2 * len(taken) + 1) if (other := f"{name} #{n}") not in taken)
    taken.add(name)
    return name
