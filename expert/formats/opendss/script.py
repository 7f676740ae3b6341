"""Runs a model's script one line at a time.

The engine never opens a script itself. That is how Windows paths are mended, how an error gets its file and line, and
how only the commands that build a circuit reach the engine.
"""

import os
import re
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

from expert.errors import InputError, suggestion
from expert.formats.limits import MAX_FILE_BYTES, MAX_ROWS
from expert.formats.opendss import paths
from expert.formats.opendss.engine import Engine, complaint, properties, vocabulary
from expert.formats.opendss.library import DSSException
from expert.formats.opendss.syntax import Word, expand, named, quoted, statements, words
from expert.formats.text import read_text
from expert.grid.values import MAX_NESTING

MAX_FILES = 20_000
# Outside these ranges the engine hangs, or takes all the memory.
COUNTS = dict.fromkeys(("phases", "nphases", "nconds", "numsteps", "winding"), (1, 100))
COUNTS |= {"windings": (2, 100), "npts": (0, 100 * MAX_ROWS)}


def _set(names: str) -> frozenset[str]:
    return frozenset(names.split())


EDITS = _set("new edit batchedit")
CONTINUATIONS = _set("more m ~")
BUILDING = _set(
    "select enable disable open close calcvoltagebases setkvbase buildy init reset makebuslist makeposseq reduce "
    "interpolate reconductor setloadandgenkv setbusxy reprocessbuses remove"
)
UNSUPPORTED = _set("rephase estimate")  # they change the circuit and write files, so can be neither run nor skipped
UNSAFE_OPTIONS = _set(
    "editor log recorder querylog tracecontrol demandinterval diverbose overloadreport voltexceptionreport showexport "
    "showreports registryupdate casename dssvisualizationtool parallel activeactor cpu number"
)
LIBRARIES = _set("usermodel shaftmodel dynadll")
DATA_FILES = _set("csvfile sngfile dblfile pqcsvfile")
SAVING = _set("loadshape tshape priceshape monitor energymeter")  # their `action` can write a file
WATCHED = SAVING | _set(
    "xycurve growthshape spectrum generator storage pvsystem capcontrol regcontrol relay indmach012"
)

# Most lines of a large model, which need no closer look unless they name a file or a variable.
_PLAIN = re.compile(r"new[ \t]+(?:line|load|transformer)\.", re.IGNORECASE)
_SPECIAL = re.compile(r"file|@", re.IGNORECASE)
_RATING = re.compile(r"[\s,](?:norma\w*|normh\w*)\s*=", re.IGNORECASE)
_COUNT = re.compile(rf"\b({'|'.join(COUNTS)})\s*=\s*(-?\d+\.?\d*(?:e[-+]?\d+)?)", re.IGNORECASE)


class _Located(InputError):
    """An error that already has its file and line."""


class Script:
    def __init__(self, engine: Engine, note: Callable[..., None]) -> None:
        self.engine, self.note = engine, note
        self.commands: list[str] = []  # all that was run; it builds the same circuit in another engine
        self.rated: set[str] = set()  # the elements that were given a rating of their own
        self._variables: dict[str, str] = {}
        self._reading: list[str] = []
        self._folder = Path()
        self._reach: Callable[[str], None] | None = None
        self._files = self._bytes = 0

    def read(self, master: Path, reach: Callable[[str], None] | None = None) -> None:
        """`reach` is told the file and line of each command before it runs."""
        self._reach = reach
        with self.engine.guarded():
            self._include(master)
        if not self.engine.dss.Basic.NumCircuits():
            raise InputError(f"{master}: defines no circuit; give the master file, the one with 'New Circuit'")

    def send(self, command: str) -> None:
        self.engine.perform(command)
        self.commands.append(command)

    def _include(self, path: Path) -> None:
        real = os.path.realpath(path)
        if real in self._reading:
            raise InputError(f"{path.name} redirects to itself, directly or through other files")
        if len(self._reading) >= MAX_NESTING:
            raise InputError(f"files are nested more than the limit of {MAX_NESTING} levels deep")
        text, guesses = read_text(path)
        self._files, self._bytes = self._files + 1, self._bytes + len(text)
        if self._files > MAX_FILES or self._bytes > MAX_FILE_BYTES:
            raise InputError(f"the model is past the limit of {MAX_FILES:,} files or {MAX_FILE_BYTES // 10**6} MB")
        self._reading.append(real)
        self._folder = path.absolute().parent
        label = os.path.normpath(path)
        for number, line in statements(text):
            if self._reach:
                self._reach(f"{label}: line {number}")
            if guesses and not line.partition("!")[0].partition("//")[0].isascii():
                self.note(guesses.pop().rstrip("."))
            try:
                self._interpret(line)
            except _Located:
                raise
            except (DSSException, InputError, UnicodeError) as error:
                reason = complaint(error) if isinstance(error, DSSException) else error
                raise _Located(f"{label}: line {number}: {reason}") from None
        self._reading.pop()

    def _interpret(self, line: str) -> None:
        if "\0" in line:
            raise InputError("is not text")
        for key, count in _COUNT.findall(line.partition("!")[0].partition("//")[0]):
            least, most = COUNTS[key.lower()]
            if not least <= float(count) <= most:
                raise InputError(f"{key} must be from {least} to {most:,}, not {count}")
        if _PLAIN.match(line) and not _SPECIAL.search(line):
            self.send(line)
        elif given := list(words(line)):
            self._dispatch(given)
        if _RATING.search(line) and self.engine.dss.Basic.NumCircuits():
            self.rated.add(self.engine.dss.Element.Name().lower())

    def _dispatch(self, given: list[Word]) -> None:
        first, *rest = (self._substituted(word) for word in given)
        if first.name:  # Class.name.property=value, or a property of the active element
            target, _, key = first.name.rpartition(".")
            return self._edit("edit" if target else "more", target, [first._replace(name=key), *rest])
        command = expand(first.value, vocabulary("Command"))
        argument = rest[0].value if rest else ""
        if command is None:
            raise InputError(f"unknown command {first.value[:60]!r}{suggestion(first.value.lower()[:60], EDITS)}")
        if command in EDITS:
            self._edit(command, argument, rest[1:])
        elif command in CONTINUATIONS:
            self._edit("more", "", rest)
        elif command in ("set", "solve"):
            self._set_options(rest)
            if command == "solve":
                self.send(command)
        elif command in ("redirect", "compile"):
            self._redirect(argument, stay=command == "compile")
        elif command == "cd":
            self._change_folder(argument)
        elif command in ("buscoords", "latlongcoords"):
            self._coordinates(command, argument)
        elif command == "var":
            self._variables |= {word.name.lower(): word.value for word in rest if word.name}
        elif command in ("clear", "clearall", "allocateloads"):
            self.send(command.removesuffix("all"))
        elif command in BUILDING:
            self.send(" ".join([command, *map(str, rest)]))
        elif command in UNSUPPORTED:
            raise InputError(f"{command} is not supported; run it in OpenDSS, and plan on the saved circuit")
        else:
            self.note("Commands that do not build the circuit were skipped", command)

    def _substituted(self, word: Word) -> Word:
        """A variable's name ends at a dot, so that nodes or a file's extension can follow."""
        if not word.value.startswith("@"):
            return word
        name, dot, rest = word.value.partition(".")
        value = self._variables.get(name.lower())
        return word if value is None else quoted(word.name, value + dot + rest)

    def _edit(self, command: str, target: str, given: Sequence[Word]) -> None:
        kind, dot, name = target.partition(".")
        if command != "more" and not (name if dot else kind):
            raise InputError(f"{command} needs an element, as in '{command} Line.name'")
        if not dot:
            kind, name = self.engine.dss.ActiveClass.ActiveClassName(), target
        kind = kind.lower()
        kept = list(self._harmless(kind, given) if kind in WATCHED else given)
        head = [command] if command == "more" else [command, str(quoted("", f"{kind}.{name}"))]
        self.send(" ".join([*head, *(str(self._with_array_file(word)) for word in kept)]))
        if command == "batchedit" and any(_RATING.match(f" {word}") for word in kept):
            try:
                pattern = re.compile(name, re.IGNORECASE)
            except re.error:
                raise InputError(f"the pattern {name!r} is not understood") from None
            self.rated |= {full.lower() for full in self.engine.names(kind) if pattern.search(full[len(kind) + 1 :])}

    def _harmless(self, kind: str, given: Sequence[Word]) -> Iterator[Word]:
        for key, word in named(given, properties(kind)):
            if key in LIBRARIES and word.value.lower() != "none":
                raise InputError(f"{key} would load the program {word.value!r}, which planning never does")
            if key in DATA_FILES:
                yield quoted(key, str(self._file(word.value)))
            elif key != "debugtrace" and not (key == "action" and kind in SAVING and word.value[0] not in "nN"):
                yield word._replace(name=key or word.name)

    def _with_array_file(self, word: Word) -> Word:
        """An array may be read from a file: mult=(file=shape.csv, column=2)."""
        inner = list(words(word.value)) if word.quote and "=" in word.value else []
        if not inner or not expand(inner[0].name, ("file", "dblfile", "sngfile")):
            return word
        path = quoted(inner[0].name, str(self._file(self._substituted(inner[0]).value)))
        return quoted(word.name, " ".join(map(str, [path, *inner[1:]])))

    def _set_options(self, given: Sequence[Word]) -> None:
        for key, word in named(given, vocabulary("Option")):
            if key == "datapath":
                self._change_folder(word.value)
            elif key == "mode":
                if not word.value.lower().startswith("s"):
                    self.note("The model is solved as a snapshot at its stated loads, not in the mode", word.value)
            elif key not in UNSAFE_OPTIONS:
                self.send(f"set {self._with_array_file(word._replace(name=key or word.name))}")

    def _redirect(self, name: str, stay: bool) -> None:
        folder, path = self._folder, self._file(name, ".dss")
        self._include(path)
        self._folder = path.parent if stay else folder

    def _change_folder(self, name: str) -> None:
        found = paths.find(name, self._folder)
        if found and os.path.isdir(found):
            self._folder = found
        else:
            self.note("A folder that is not on this machine was passed over", name)

    def _coordinates(self, command: str, name: str) -> None:
        try:
            self.engine.run(f"{command} {quoted('', str(self._file(name)))}")
        except (DSSException, InputError):
            self.note("Bus coordinates, which only diagrams use, could not be read from", name)

    def _file(self, name: str, extension: str = "") -> Path:
        found = paths.find(name, self._folder)
        if extension and not (found and os.path.isfile(found)):
            found = paths.find(name + extension, self._folder)
        if not found or not os.path.isfile(found):
            raise InputError(f"there is no file '{name}' in {os.path.normpath(self._folder)}")
        if paths.is_foreign(name, found):
            self.note("A path that is not on this machine was found beside the model", f"{name} as {found}")
        return found
