"""A sweep's results, in an SQLite file: each is safe once it is stored, and none need stay in memory."""

from __future__ import annotations

import json
import sqlite3
import tempfile
import weakref
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, Self

from expert.errors import ExpertError, InputError
from expert.files import reason
from expert.grid.case import Case
from expert.sweep.findings import Assessor, Failure, LimitingElement, NeededTie, WeakSpot, blocked_kw
from expert.sweep.worker import Outcome

# Texts are stored as JSON, which can hold any name. Sums are of whole watts, so their order cannot matter.
SCHEMA = """
    PRAGMA locking_mode = EXCLUSIVE;
    PRAGMA journal_mode = WAL;
    PRAGMA synchronous = NORMAL;
    PRAGMA cache_size = -512;
    CREATE TABLE IF NOT EXISTS results (number INTEGER PRIMARY KEY, result);
    CREATE TABLE IF NOT EXISTS spots (number INTEGER PRIMARY KEY, network, status, complete, load, customers,
        faulted, figures);
    CREATE TABLE IF NOT EXISTS limits (network, quantity, element, watts);
    CREATE TABLE IF NOT EXISTS ties (network, tie, watts);
    CREATE TABLE IF NOT EXISTS failures (number INTEGER PRIMARY KEY, network, fault, error, is_bad_input);
    DELETE FROM failures;
"""
ORDERS = {"load": "load DESC, customers DESC", "customers": "customers DESC, load DESC"}


class Sweep:
    """The results of `sweep_faults`, read from disk as they are asked for. Close it, or use it in a `with`."""

    def __init__(
        self, cases: Sequence[Case], fault_counts: Sequence[int], path: Path | None, notify: Callable[[str], None]
    ) -> None:
        self.cases, self.fault_counts = tuple(cases), tuple(fault_counts)
        self._assessors = [Assessor(case) for case in cases]
        self._path, self._scratch = path, None
        database = path and _open(path, notify)
        if not database:
            self._path, self._scratch = None, tempfile.TemporaryDirectory(prefix="expert-restore-")
            database = _connect(Path(self._scratch.name, "sweep.sqlite"))
        self._database = database
        self._close = weakref.finalize(self, _close, database, self._scratch)
        self.resumed = len(self)  # how many results an earlier run had made

    def __len__(self) -> int:
        return self._database.execute("SELECT count(*) FROM spots").fetchone()[0]

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self, *, discard: bool = False) -> None:
        """`discard` also deletes the saved results."""
        self._close()
        if discard and self._path:
            _delete(self._path)

    def results(self) -> Iterator[dict[str, Any]]:
        """Each plan's `to_dict()`, by case and then in the order of the faults. A failed fault has none."""
        return map(json.loads, self._result_texts())

    def ranking(self, by: str = "load") -> Iterator[WeakSpot]:
        """Every planned fault, the worst first, by unrestored "load" or "customers"."""
        if by not in ORDERS:
            raise InputError(f"a ranking is by {' or '.join(ORDERS)}, not {by!r}")
        rows = self._database.execute(
            "SELECT network, row_number() OVER (ORDER BY number) - 1, figures FROM spots"
            f" ORDER BY {ORDERS[by]}, faulted DESC, number"
        )
        return (WeakSpot(rank, case, result=at, **json.loads(text)) for rank, (case, at, text) in enumerate(rows, 1))

    def limiting_elements(self) -> Iterator[LimitingElement]:
        """The one that keeps most load dead comes first."""
        for case, quantity, element, count, watts in self._database.execute(
            "SELECT network, quantity, element, count(*), sum(watts) FROM limits GROUP BY 1, 2, 3"
            " ORDER BY 5 DESC, 4 DESC, 1, 2, 3"
        ):
            yield LimitingElement(case, quantity, json.loads(element), count, watts / 1000)

    def needed_ties(self) -> Iterator[NeededTie]:
        """The one that most plans close comes first."""
        for case, tie, count, watts in self._database.execute(
            "SELECT network, tie, count(*), sum(watts) FROM ties GROUP BY 1, 2 ORDER BY 3 DESC, 4 DESC, 1, 2"
        ):
            yield NeededTie(case, json.loads(tie), count, watts / 1000)

    def failures(self) -> Iterator[Failure]:
        for case, fault, error in self._database.execute("SELECT network, fault, error FROM failures ORDER BY number"):
            yield Failure(case, json.loads(fault), json.loads(error))

    def counts(self, case: int) -> dict[str, int]:
        """How many faults of one case have each status, how many `failed`, and how many searches were `cut_short`."""
        counts = dict.fromkeys(("restored", "partial", "none", "no_outage"), 0)
        return counts | dict(
            self._database.execute(
                "SELECT status, count(*) FROM spots WHERE network = :case GROUP BY 1"
                " UNION ALL SELECT 'failed', count(*) FROM failures WHERE network = :case"
                " UNION ALL SELECT 'cut_short', count(*) FROM spots WHERE network = :case AND NOT complete",
                {"case": case},
            )
        )

    def _result_texts(self) -> Iterator[str]:
        return (text for (text,) in self._database.execute("SELECT result FROM results ORDER BY number"))

    def _has(self, number: int) -> bool:
        return bool(self._database.execute("SELECT 1 FROM spots WHERE number = ?", [number]).fetchone())

    def _input_was_bad(self) -> bool:
        """Whether every fault was refused, and for the same mistake in the input."""
        query = "SELECT count(DISTINCT error) = 1 AND min(is_bad_input) FROM failures"
        return not len(self) and bool(self._database.execute(query).fetchone()[0])

    def _add(self, number: int, case: int, fault: dict[str, str], outcome: Outcome) -> None:
        try:
            with self._database:
                if outcome.result is None:
                    texts = json.dumps(fault), json.dumps(outcome.error)
                    self._insert("failures", number, case, *texts, outcome.is_bad_input)
                else:
                    self._add_result(number, case, fault, outcome.result)
        except sqlite3.Error as error:
            raise ExpertError(f"{self._path or tempfile.gettempdir()}: a result cannot be stored: {error}") from None

    def _add_result(self, number: int, case: int, fault: dict[str, str], text: str) -> None:
        result = json.loads(text)
        figures = self._assessors[case].figures(result)
        keys = ("status", "complete", "unrestored_kw", "unrestored_customers", "faulted_kw")
        self._insert("results", number, text)
        self._insert("spots", number, case, *(figures[k] or 0 for k in keys), json.dumps({"fault": fault, **figures}))
        for (quantity, element), kw in blocked_kw(result).items():
            self._insert("limits", case, quantity, json.dumps(element), round(kw * 1000))
        for tie in figures["ties"]:
            self._insert("ties", case, json.dumps(tie), round(figures["restored_kw"] * 1000))

    def _insert(self, table: str, *row: Any) -> None:
        self._database.execute(f"INSERT INTO {table} VALUES ({', '.join('?' * len(row))})", row)


def _open(path: Path, notify: Callable[[str], None]) -> sqlite3.Connection | None:
    """None if another process holds the file."""
    try:
        try:
            return _connect(path)
        except sqlite3.OperationalError:
            raise
        except sqlite3.DatabaseError:
            notify(f"The saved results in {path} are damaged; starting afresh")
            _delete(path)
            return _connect(path)
    except sqlite3.Error as error:
        if getattr(error, "sqlite_errorcode", 0) != sqlite3.SQLITE_BUSY:
            raise InputError(f"{path}: cannot be written: {reason(error)}") from None
    notify("The same sweep is running already; this one starts afresh, and cannot be resumed")
    return None


def _connect(path: Path) -> sqlite3.Connection:
    database = sqlite3.connect(path, timeout=0, check_same_thread=False)
    try:
        database.executescript(SCHEMA)
        if database.execute("PRAGMA quick_check").fetchone() != ("ok",):
            raise sqlite3.DatabaseError("it is damaged")
    except sqlite3.Error:
        database.close()
        raise
    return database


def _close(database: sqlite3.Connection, scratch: tempfile.TemporaryDirectory[str] | None) -> None:
    database.close()
    if scratch:
        scratch.cleanup()


def _delete(path: Path) -> None:
    for suffix in ("-wal", ""):
        with suppress(OSError):
            Path(f"{path}{suffix}").unlink()
