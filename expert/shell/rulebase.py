"""Loads rules from modules, files and classes, and makes engines that run them."""

from __future__ import annotations

import hashlib
import importlib
import os
import sys
import traceback
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from types import ModuleType
from typing import Any

from experta import DefFacts, Fact, Rule

from expert.errors import InputError, RuleError, suggestion
from expert.shell.beside import importing_beside
from expert.shell.engine import Engine
from expert.shell.matcher import Triggers
from expert.shell.overrides import checked_overrides, place_of, raised_in
from expert.shell.production import Production

Source = type | ModuleType | str | os.PathLike[str]


class RuleBase:
    """Rules in layers. A rule replaces all those of its name in earlier layers.

    Each source is one layer: a class of rules, a module or package, or the path of a Python file or a folder of them.
    A module may also switch earlier rules off with `DISABLE = ["NAME", ...]`.
    """

    def __init__(self, *sources: Source, disable: Iterable[str] = ()) -> None:
        self.modules: list[ModuleType] = []
        self.disabled: list[str] = []
        self.replaced: list[str] = []
        classes: list[type] = []
        rules: list[tuple[str, Rule]] = []
        for source in sources:
            modules = _modules(source)
            layer = [source] if isinstance(source, type) else [c for module in modules for c in _classes(module)]
            for module in modules:
                rules = self._without(rules, getattr(module, "DISABLE", ()), f"{module.__file__}: DISABLE")
            known = {id(rule) for _, rule in rules} | {id(rule) for c in classes for _, rule in _members(c, Rule)}
            # As with any method, a subclass's rule overrides its parent's.
            fresh = {id(rule) for c in _leaves(layer) for _, rule in _members(c, Rule)} - known
            added = {id(rule): (name, rule) for c in layer for name, rule in _members(c, Rule) if id(rule) in fresh}
            names = {name for name, _ in added.values()}
            self.replaced += sorted(names & {name for name, _ in rules})
            rules = [*(entry for entry in rules if entry[0] not in names), *added.values()]
            self.modules += modules
            classes += layer
        rules = self._without(rules, disable, "disable")

        self.productions = [Production(name, rule, order) for order, (name, rule) in enumerate(rules)]
        if problems := [problem for production in self.productions for problem in production.problems]:
            raise RuleError("\n".join(problems))
        self.triggers = Triggers(self.productions)
        # Later classes come first, so that their plain methods override those of earlier layers.
        bases = _leaves(classes[::-1])
        if not any(issubclass(base, Engine) for base in bases):
            bases.append(Engine)
        self._engine_class = type("RuleEngine", tuple(bases), {"rulebase": self})
        files = {module.__file__ or "" for module in self.modules if module.__spec__ is None}
        for name, method in checked_overrides(self._engine_class, files).items() if files else ():
            setattr(self._engine_class, name, method)
        self._deffacts = sorted((d for _, d in _members(self._engine_class, DefFacts)), key=lambda d: d.order)

    def engine(self) -> Any:
        """A new engine, which shares no state with any other. Call its `reset` first."""
        start = self._engine_class.__init__  # type: ignore[misc]
        try:
            engine = self._engine_class()
        except Exception as error:
            raise raised_in(start, error) from error
        if not hasattr(engine, "observers"):
            raise RuleError(f"{place_of(start)} must call super().__init__()")
        return engine

    def initial_facts(self, engine: Engine) -> Iterator[Fact]:
        for deffacts in self._deffacts:
            try:
                yield from map(engine._checked, deffacts._wrapped(engine))
            except Exception as error:
                raise raised_in(deffacts._wrapped, error) from error

    @property
    def names(self) -> list[str]:
        return list(dict.fromkeys(production.name for production in self.productions))

    def _without(self, rules: list[tuple[str, Rule]], names: Iterable[str], where: str) -> list[tuple[str, Rule]]:
        names = [names] if isinstance(names, str) else list(names)
        known = [*(name for name, _ in rules), *self.disabled]
        if unknown := [name for name in names if name not in known]:
            raise InputError(f"{where}: no rule is named {n!r}{suggestion(str(n).upper(), known)}" for n in unknown)
        self.disabled += [name for name in dict.fromkeys(names) if name not in self.disabled]
        return [entry for entry in rules if entry[0] not in names]


def _leaves(classes: Sequence[type]) -> list[type]:
    return [c for c in dict.fromkeys(classes) if not any(d is not c and issubclass(d, c) for d in classes)]


def _members(cls: type, kind: Any) -> list[tuple[str, Any]]:
    members = {name: value for parent in reversed(cls.__mro__) for name, value in vars(parent).items()}
    return [(name, value) for name, value in members.items() if isinstance(value, kind) and value._wrapped]


def _classes(module: ModuleType) -> list[type]:
    own = [c for c in vars(module).values() if isinstance(c, type) and c.__module__ == module.__name__]
    return [c for c in own if issubclass(c, Engine) or _members(c, Rule)]


def _modules(source: Source) -> Sequence[ModuleType]:
    if isinstance(source, type):
        return []
    if isinstance(source, ModuleType):
        parts = getattr(source, "RULE_MODULES", None)
        return [source] if parts is None else [importlib.import_module(f"{source.__name__}.{p}") for p in parts]
    path = Path(source)
    files = sorted(p for p in path.glob("*.py") if not p.name.startswith(("test_", "_", "conftest")))
    modules = [_run_file(file) for file in (files if path.is_dir() else [path])]
    if not any(_classes(module) or hasattr(module, "DISABLE") for module in modules):
        raise InputError(f"{path}: no class of rules is defined here")
    return modules


def _run_file(path: Path) -> ModuleType:
    try:
        text = path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {(error.strerror or str(error)).lower()}") from None
    # Compiled afresh each time: a cached copy can miss an edit made within the same second.
    module = ModuleType(f"expert_rules_{hashlib.sha256(os.fsencode(path.resolve())).hexdigest()[:16]}")
    module.__file__ = str(path)
    sys.modules[module.__name__] = module
    try:
        with importing_beside(module):
            exec(compile(text, str(path), "exec"), vars(module))
    except (Exception, SystemExit) as error:
        lines = [frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == str(path)]
        line = lines[-1] if lines else getattr(error, "lineno", None) or 1
        raise RuleError(f"{path}:{line}: {type(error).__name__}: {getattr(error, 'msg', error)}") from error
    return module
