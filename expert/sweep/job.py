"""All that a worker needs to plan the faults of one case, whether or not it shares a disk with the client."""

from __future__ import annotations

import os
import pickle
import zlib
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from importlib.metadata import version
from pathlib import Path
from types import ModuleType
from typing import Any

from expert.errors import InputError, noting
from expert.formats import load_case
from expert.formats.opendss.syntax import words
from expert.grid.case import Case
from expert.restoration.budget import time_limit_problems
from expert.restoration.rulebase import KNOWLEDGE, load_rules
from expert.restoration.study import Study
from expert.shell.beside import imported_beside
from expert.sweep.fingerprint import borrowed, digest, source_digest

FilePath = str | os.PathLike[str]
CaseSource = FilePath | Mapping[str, Any] | Case


@dataclass(frozen=True)
class Attachment:
    """A file, or the Python files of a folder, as they were when the sweep began."""

    path: str
    content: bytes | dict[str, bytes] = field(repr=False)
    beside: Mapping[str, bytes] = field(default_factory=dict, repr=False)  # the modules that rules import from there

    @staticmethod
    def read(path: FilePath) -> Attachment:
        given = Path(path)
        if not given.is_dir():
            return Attachment(str(given), given.read_bytes())
        return Attachment(str(given), {p.name: p.read_bytes() for p in sorted(given.glob("*.py")) if p.is_file()})

    def is_here(self) -> bool:
        try:
            return Attachment.read(self.path).content == self.content and all(
                (self._home(Path(self.path)) / name).read_bytes() == content for name, content in self.beside.items()
            )
        except OSError:
            return False

    def copy_into(self, folder: Path) -> str:
        copy = folder / (Path(self.path).resolve().name or "copy")
        if isinstance(self.content, bytes):
            copy.write_bytes(self.content)
        else:
            copy.mkdir()
            for name, content in self.content.items():
                (copy / name).write_bytes(content)
        for name, content in self.beside.items():
            file = self._home(copy) / name
            file.parent.mkdir(parents=True, exist_ok=True)
            file.write_bytes(content)
        return str(copy)

    def with_imports(self, modules: Iterable[ModuleType]) -> Attachment:
        home = self._home(Path(self.path))
        own = (module for module in modules if Path(module.__file__ or "").parent == home)
        return replace(self, beside={name: text for module in own for name, text in imported_beside(module).items()})

    def _home(self, path: Path) -> Path:
        return path.parent if isinstance(self.content, bytes) else path


@dataclass(frozen=True)
class Job:
    key: str  # equal only for jobs that give the same results
    installation: str
    packed_case: bytes = field(repr=False)
    data_files: tuple[Attachment, ...]  # those that the case's own load flow reads
    settings: Mapping[str, Any]
    rules: tuple[Attachment, ...]
    disable: tuple[str, ...]
    time_limit_s: float | None

    def unpack_case(self, moved: Mapping[str, str]) -> Case:
        """`moved` gives the new place of each data file that is not where it was."""
        case = pickle.loads(zlib.decompress(self.packed_case))
        if not moved:
            return case
        return replace(case, solver=replace(case.solver, recipe=case.solver.recipe._replace(moved=(*moved.items(),))))


def installation() -> str:
    """A worker with another release, or another built-in rule base, would give other plans."""
    return f"expert-restore {version('expert-restore')} with rule base {source_digest(KNOWLEDGE)[:12]}"


def prepare(
    sources: Sequence[CaseSource],
    settings: Mapping[str, Any] | None,
    rules: Sequence[FilePath],
    disable: Sequence[str],
    time_limit_s: float | None,
) -> list[tuple[Case, Job]]:
    """Read and check all the input, so that a mistake in the last case does not wait for the first to be swept."""
    cases, problems = [], [] if sources else ["no case is given"]
    for source in sources:
        with noting(problems):
            cases.append(load_case(source))
            Study(cases[-1], settings)
    paths = [os.path.realpath(case.path) for case in cases if case.path]
    problems += [f"{path}: the case is given more than once" for path in paths if paths.count(path) > 1]
    problems += time_limit_problems(time_limit_s)
    with noting(problems):
        if not all(isinstance(rule, str | os.PathLike) for rule in rules):
            raise InputError("rules: a sweep sends its rules to other processes, so give them as paths of files")
        modules = load_rules(rules, disable).modules
    if problems:
        raise InputError(dict.fromkeys(problems))

    installed, settings = installation(), dict(settings or {})
    attached = tuple(attachment.with_imports(modules) for attachment in _attach(rules))
    own = [module for module in modules if module.__name__.partition(".")[0] != KNOWLEDGE]
    shared = digest(installed, source_digest("expert"), settings, attached, borrowed(own), disable, time_limit_s)
    jobs = []
    for case in cases:
        data_files = _attach(dict.fromkeys(_files_named(getattr(getattr(case.solver, "recipe", None), "commands", ()))))
        packed = zlib.compress(pickle.dumps(replace(case)), 1)  # the copy leaves behind what was derived from the case
        key = digest(shared, case, data_files)
        jobs.append((case, Job(key, installed, packed, data_files, settings, attached, tuple(disable), time_limit_s)))
    return jobs


def _attach(paths: Iterable[FilePath]) -> tuple[Attachment, ...]:
    try:
        return tuple(map(Attachment.read, paths))
    except OSError as error:
        raise InputError(f"{error.filename}: cannot be read: {(error.strerror or '').lower()}") from None


def _files_named(commands: Iterable[str]) -> Iterator[str]:
    """The files, such as load shapes, that OpenDSS opens when it runs these commands."""
    for command in commands:
        for word in words(command) if "file" in command.lower() else ():
            if os.path.isabs(word.value) and os.path.isfile(word.value):
                yield word.value
            elif word.quote and "=" in word.value:
                yield from _files_named([word.value])
