"""The part of MATLAB that case files use: assignments of matrices, arithmetic and indexing."""

from collections.abc import Callable
from typing import Any

import numpy as np

from expert.formats.limits import MAX_CELLS, MAX_ROWS
from expert.formats.matpower.scanner import Scanner
from expert.grid.values import MAX_NESTING

Value = np.ndarray | str | list[Any]  # a matrix, a text or a cell array


def _numbered(names: str, first: int = 1) -> dict[str, int]:
    return {name: n for n, name in enumerate(names.split(), first)}


# What each of MATPOWER's index functions returns, in the order in which it returns them.
INDEXES = {
    "idx_bus": _numbered("PQ PV REF NONE")
    | _numbered("BUS_I BUS_TYPE PD QD GS BS BUS_AREA VM VA BASE_KV ZONE VMAX VMIN LAM_P LAM_Q MU_VMAX MU_VMIN"),
    "idx_brch": _numbered("F_BUS T_BUS BR_R BR_X BR_B RATE_A RATE_B RATE_C TAP SHIFT BR_STATUS")
    | _numbered("PF QF PT QT MU_SF MU_ST", 14)
    | _numbered("ANGMIN ANGMAX", 12)
    | _numbered("MU_ANGMIN MU_ANGMAX", 20),
    "idx_gen": _numbered("GEN_BUS PG QG QMAX QMIN VG MBASE GEN_STATUS PMAX PMIN")
    | _numbered("MU_PMAX MU_PMIN MU_QMAX MU_QMIN", 22)
    | _numbered("PC1 PC2 QC1MIN QC1MAX QC2MIN QC2MAX RAMP_AGC RAMP_10 RAMP_30 RAMP_Q APF", 11),
}
CONSTANTS = {"pi": np.pi, "Inf": np.inf, "inf": np.inf, "NaN": np.nan, "nan": np.nan, "true": 1.0, "false": 0.0}
FUNCTIONS = {
    name: getattr(np, name) for name in ("sqrt", "abs", "exp", "log", "sin", "cos", "tan", "acos", "asin", "atan")
}
OPERATORS: dict[str, Callable[..., Any]] = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "^": np.power,
}
SEPARATORS = (";", ",", "\n")
NOT_RUN = "only assignments and arithmetic are read (to keep other code, run the case in MATPOWER and use savecase)"


class Interpreter(Scanner):
    """Evaluates as it parses. A field of a struct is a variable with a dot in its name."""

    def __init__(self, text: str, label: str) -> None:
        super().__init__(text, label)
        self.variables: dict[str, Value] = {}
        self.prefix = "mpc."  # of the variables that the function returns
        self._depth = 0
        self._ends: list[int] = []  # what `end` means in each open subscript
        self._cells_left = min(10**6 + 100 * len(text), 5 * MAX_CELLS)  # so that a short file cannot ask for much

    def run(self) -> None:
        self._skip_separators()
        if self.accept("function"):
            self._header()
        with np.errstate(all="ignore"):
            while self._skip_separators() and not self.accept("return"):
                if self.accept("end", "endfunction"):
                    if self._skip_separators():
                        self.fail(NOT_RUN)
                    return
                self._statement()
                if self.token.text not in (*SEPARATORS, ""):
                    self.unexpected()

    def _skip_separators(self) -> bool:
        while self.accept(*SEPARATORS):
            pass
        return bool(self.token.text)

    def _header(self) -> None:
        outputs = self._names() if self.accept("[") else [self.take().text]
        self.prefix = f"{outputs[0]}." if len(outputs) == 1 else ""  # version 1 returns each table on its own
        while self.token.text not in (";", "\n", ""):
            self.take()

    def _names(self) -> list[str]:
        names = []
        while not self.accept("]"):
            if self.token.kind != "name" and self.token.text != "~":
                self.unexpected()
            names.append(self.take().text)
            self.accept(",")
        return names

    def _statement(self) -> None:
        start = self.token.start
        if self.accept("define_constants"):
            self.variables |= {name: _scalar(n) for names in INDEXES.values() for name, n in names.items()}
        elif self.accept("["):
            names = self._names()
            self.expect("=")
            numbers = INDEXES.get(self.token.text, {}).values()
            if len(names) > len(numbers):
                self.fail(NOT_RUN)
            self.take()
            if self.accept("("):
                self.expect(")")
            self.variables |= {name: _scalar(n) for name, n in zip(names, numbers, strict=False)}
        elif self.token.kind == "name" and self.peek().text == "=":
            name = self.take().text
            if f"{name}." == self.prefix:
                self.fail(NOT_RUN)
            self.take()
            self.variables[name] = self._expression()
        elif self.token.text in self.variables and self.peek().text == "(":
            self._assign_part(self.take().text, start)
        else:
            self.fail(NOT_RUN)

    def _assign_part(self, name: str, start: int) -> None:
        matrix = self._numeric(self.variables[name]).copy()
        rows, columns = self._subscripts(matrix)
        self.expect("=")
        value = self._numeric(self._expression())
        shape = len(rows), len(columns)
        if value.size != 1 and value.shape != shape and not (1 in shape and value.shape == shape[::-1]):
            self.fail("the two sides differ in size", start)
        matrix[np.ix_(rows, columns)] = value if value.size == 1 else value.reshape(shape)
        self.variables[name] = matrix

    def _expression(self, in_brackets: bool = False) -> Value:
        self._depth += 1
        if self._depth > MAX_NESTING:
            self.fail(f"nested more than the limit of {MAX_NESTING} levels deep")
        value = self._product(in_brackets)
        # In brackets, "a -b" is two elements and "a - b" is one.
        while self.token.text in ("+", "-") and not (in_brackets and self.token.spaced and not self.peek().spaced):
            value = self._combine(value, self.take().text, self._product(in_brackets))
        self._depth -= 1
        return value

    def _product(self, in_brackets: bool) -> Value:
        value = self._signed(self._power, in_brackets)
        while self.token.text in ("*", "/", ".*", "./"):
            value = self._combine(value, self.take().text, self._signed(self._power, in_brackets))
        return value

    def _signed(self, operand: Callable[[bool], Value], in_brackets: bool) -> Value:
        negative = False
        while self.token.text in ("+", "-"):
            negative ^= self.take().text == "-"
        value = operand(in_brackets)
        return -self._numeric(value) if negative else value

    def _power(self, in_brackets: bool) -> Value:
        value = self._operand(in_brackets)
        while self.token.text in ("^", ".^"):
            value = self._combine(value, self.take().text, self._signed(self._operand, in_brackets))
        return value

    def _combine(self, left: Value, operator: str, right: Value) -> np.ndarray:
        a, b = self._numeric(left), self._numeric(right)
        by_element = {"*": 1 in (a.size, b.size), "/": b.size == 1, "^": a.size == b.size == 1}
        if not by_element.get(operator, a.shape == b.shape or 1 in (a.size, b.size)):
            self.fail(f"{operator!r} between matrices of these sizes is not read")
        return OPERATORS[operator[-1]](a, b)

    def _operand(self, in_brackets: bool) -> Value:
        if self.accept("("):
            value = self._expression()
            self.expect(")")
            return value
        if self.accept("["):
            return self._matrix()
        if self.accept("{"):
            return [cell for _, row in self._rows("}") for cell in row]
        if self.token.kind == "mark":
            self.unexpected()
        kind, text, start, *_ = self.take()
        if kind != "name":
            return _scalar(float(text)) if kind == "number" else text[1:-1].replace("''", "'")
        called = self.token.text == "(" and not (in_brackets and self.token.spaced)
        if text in self.variables:
            value = self.variables[text]
            return (matrix := self._numeric(value))[np.ix_(*self._subscripts(matrix))] if called else value
        if text in FUNCTIONS and called:
            return FUNCTIONS[text](self._numeric(self._operand(False)))
        if text == "end" and self._ends:
            return _scalar(self._ends[-1])
        if text not in CONSTANTS:
            self.fail(f"{text[:40]!r} is not known; {NOT_RUN}", start)
        return _scalar(CONSTANTS[text])

    def _rows(self, closing: str) -> list[tuple[int, list[Any]]]:
        """Each row between brackets, with its position in the text."""
        rows = []
        while not self.accept(closing):
            if self.accept(";", "\n"):
                continue
            start, row = self.token.start, list[Any](self.plain_row() or ())
            while self.token.text not in (";", "\n", closing):
                row.append(self._expression(in_brackets=True))
                if not self.accept(",") and not self.token.spaced and self.token.text not in (";", "\n", closing):
                    self.unexpected()
            rows.append((start, row))
            if len(rows) > MAX_ROWS:
                self.fail(f"the table has more than the limit of {MAX_ROWS:,} rows")
        return rows

    def _matrix(self) -> np.ndarray:
        blocks: list[np.ndarray] = []
        for start, row in self._rows("]"):
            parts = [np.array([row])] if isinstance(row[0], float) else [self._numeric(part) for part in row]
            parts = [part for part in parts if part.size]
            if len({len(part) for part in parts}) > 1:
                self.fail("the parts of this row differ in height", start)
            if parts:
                blocks.append(parts[0] if len(parts) == 1 else np.hstack(parts))
                if (width := blocks[-1].shape[1]) != blocks[0].shape[1]:
                    self.fail(f"this row has {width} values and the first has {blocks[0].shape[1]}", start)
        return np.vstack(blocks) if blocks else np.zeros((0, 0))

    def _subscripts(self, matrix: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        self.expect("(")
        rows = self._subscript(matrix.shape[0])
        if not self.accept(","):
            self.fail("only subscripts of the form (rows, columns) are read")
        columns = self._subscript(matrix.shape[1])
        self._spend(len(rows) * len(columns))
        self.expect(")")
        return rows, columns

    def _subscript(self, size: int) -> np.ndarray:
        if self.accept(":"):
            return np.arange(size)
        self._ends.append(size)
        parts = [self._numeric(self._expression()).ravel(order="F")]
        if self.accept(":"):
            parts.append(self._numeric(self._expression()).ravel())
        self._ends.pop()
        numbers = np.concatenate(parts)
        is_range = len(parts) == 2
        if not np.isin(numbers, np.arange(1, size + 1)).all() or (is_range and any(len(part) != 1 for part in parts)):
            self.fail(f"a subscript must be a whole number from 1 to {size}")
        return np.arange(int(numbers[0]) - 1, int(numbers[1])) if is_range else numbers.astype(int) - 1

    def _numeric(self, value: Value) -> np.ndarray:
        if not isinstance(value, np.ndarray):
            self.fail("a number is needed here, not a text")
        self._spend(value.size)
        return value

    def _spend(self, cells: int) -> None:
        self._cells_left -= cells
        if self._cells_left < 0:
            self.fail("the code works on more values than the limit for a file of this size")


def _scalar(number: float) -> np.ndarray:
    return np.array([[number]], float)
