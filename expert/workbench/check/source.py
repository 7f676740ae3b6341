"""Rule files as both syntax and live objects. A file is run so that one mistake does not hide the next."""

from __future__ import annotations

import ast
import builtins
import importlib
import symtable
import sys
import traceback
from collections.abc import Iterator
from dataclasses import dataclass, field
from difflib import get_close_matches
from pathlib import Path
from types import ModuleType
from typing import Any

import experta
from experta import Fact, Rule

import expert.rules
from expert.errors import InputError
from expert.files import reason
from expert.shell import Frame, RuleBase
from expert.shell.beside import importing_beside
from expert.shell.production import Production

UNKNOWN = object()
REPORT = "__report__"


@dataclass(frozen=True)
class Finding:
    file: str
    line: int
    severity: str  # "error", "warning" or "note"
    message: str
    rule: str | None = None

    def __str__(self) -> str:
        return f"{self.file}:{self.line}: {self.severity}: {f'rule {self.rule}: ' if self.rule else ''}{self.message}"


class Unnamed(Frame):
    """Stands in for a name that is not defined, so that the rest of its rule can be checked."""

    accepts_any_field = True

    def __init__(self, *_: Any, **fields: Any) -> None:
        super().__init__(**fields)


@dataclass(eq=False)
class RuleFile:
    path: str
    tree: ast.Module
    names: dict[str, Any]
    findings: list[Finding] = field(default_factory=list)
    classes: list[type] = field(default_factory=list)
    rules: list[Written] = field(default_factory=list)

    def value(self, node: ast.AST) -> Any:
        """What a literal, or a name at the top of the file, stands for; else UNKNOWN."""
        if isinstance(node, ast.Name):
            return self.names.get(node.id, UNKNOWN)
        if isinstance(node, ast.Attribute):
            owner = self.value(node.value)
            return getattr(owner, node.attr, UNKNOWN) if isinstance(owner, ModuleType | type) else UNKNOWN
        return node.value if isinstance(node, ast.Constant) else UNKNOWN

    def kind(self, node: ast.AST) -> Any:
        """The class of fact that this names, or None."""
        value = self.value(node)
        return value if isinstance(value, type) and issubclass(value, Fact) else None

    def disabled(self) -> list[tuple[str, int]]:
        given = self.names.get("DISABLE", ())
        names = list(given) if isinstance(given, list | tuple | set | frozenset | dict) else [given]
        settings = [s for s in self.tree.body if any(getattr(n, "id", "") == "DISABLE" for n in ast.walk(s))]
        lines = {n.value: n.lineno for s in settings for n in ast.walk(s) if isinstance(n, ast.Constant)}
        return [(str(name), lines.get(str(name), settings[0].lineno if settings else 1)) for name in names]

    def attributes(self) -> set[str]:
        """What this file's classes add to the engine."""
        stored = (n for n in ast.walk(self.tree) if isinstance(n, ast.Attribute) and isinstance(n.ctx, ast.Store))
        return {*(name for cls in self.classes for name in dir(cls)), *(node.attr for node in stored)}

    def written(self, production: Production) -> Written:
        functions = (n for n in ast.walk(self.tree) if isinstance(n, ast.FunctionDef))
        node = next((n for n in functions if production.line in [d.lineno for d in n.decorator_list[:1]]), None)
        return Written(self, production, node)


@dataclass(eq=False)
class Written:
    """A rule, with its syntax if it was written as a method in this file."""

    file: RuleFile
    production: Production
    node: ast.FunctionDef | None

    @property
    def name(self) -> str:
        return self.production.name

    def heading(self) -> Iterator[ast.AST]:
        """The nodes of its conditions, and of the conditions with names of their own that they use."""
        waiting: list[ast.AST] = list(self.node.decorator_list) if self.node else []
        shared = {
            target.id: statement.value
            for statement in self.file.tree.body
            if isinstance(statement, ast.Assign)
            for target in statement.targets
            if isinstance(target, ast.Name)
        }
        while waiting:
            for node in ast.walk(waiting.pop(0)):
                yield node
                if isinstance(node, ast.Name) and node.id in shared:
                    waiting.append(shared.pop(node.id))

    def keywords(self, kind: str, name: str) -> list[ast.keyword]:
        """Where its conditions give this field of this kind of fact."""
        calls = (n for n in self.heading() if isinstance(n, ast.Call))
        calls = (call for call in calls if getattr(self.file.kind(call.func), "__name__", None) == kind)
        return [k for call in calls for k in call.keywords if k.arg and name in (k.arg, k.arg.split("__")[0])]

    def finding(self, severity: str, message: str, node: Any = None) -> Finding:
        file = self.file.path if node else self.production.file
        return Finding(file, node.lineno if node else self.production.line, severity, message, self.name)


def rule_files(path: str) -> list[Path]:
    if not Path(path).is_dir():
        return [Path(path)]
    return sorted(file for file in Path(path).glob("*.py") if not file.name.startswith(("test_", "_", "conftest")))


def installed_files(rulebase: RuleBase) -> tuple[list[RuleFile], list[Written]]:
    files: dict[str, RuleFile] = {}
    for production in rulebase.productions:
        if production.file not in files:
            tree = ast.parse(Path(production.file).read_bytes())
            files[production.file] = RuleFile(production.file, tree, production.action.function.__globals__)
        files[production.file].rules.append(files[production.file].written(production))
    return list(files.values()), [rule for file in files.values() for rule in file.rules]


def read_tolerantly(path: Path) -> RuleFile:
    """Run a file one statement at a time, and one rule at a time, noting each that fails."""
    try:
        text = path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {reason(error)}") from None
    module = ModuleType("expert_rules_being_checked")
    module.__file__ = str(path)
    file = RuleFile(str(path), ast.Module([], []), vars(module))
    try:
        compile(text, file.path, "exec", dont_inherit=True)
    except (SyntaxError, ValueError) as error:
        message = f"{type(error).__name__}: {getattr(error, 'msg', error)}"
        file.findings.append(Finding(file.path, getattr(error, "lineno", None) or 1, "error", message))
        return file
    file.tree = ast.parse(text)
    file.names[REPORT] = lambda: _report(file)
    with importing_beside(module):
        _stand_in_for_undefined(file)
    guarded = ast.parse(text)
    _guard(guarded)
    sys.modules[module.__name__] = module
    try:
        with importing_beside(module):
            exec(compile(ast.fix_missing_locations(guarded), file.path, "exec", dont_inherit=True), file.names)
    finally:
        del sys.modules[module.__name__]

    file.classes = [c for c in file.names.values() if isinstance(c, type) and c.__module__ == module.__name__]
    members = ((name, value) for cls in file.classes for parent in cls.__mro__ for name, value in vars(parent).items())
    rules = {id(rule): (name, rule) for name, rule in members if isinstance(rule, Rule) and rule._wrapped}
    for name, rule in rules.values():
        if not callable(rule._wrapped):
            continue
        production = Production(name, rule, 0)
        if production.file == file.path:
            file.rules.append(file.written(production))
    return file


def _guard(block: ast.Module | ast.ClassDef) -> None:
    statements: list[ast.stmt] = []
    for statement in block.body:
        parts = [statement]
        if isinstance(statement, ast.ClassDef):
            _guard(statement)
        elif isinstance(statement, ast.ImportFrom):
            parts = [ast.ImportFrom(statement.module, [alias], statement.level) for alias in statement.names]
            parts = [ast.copy_location(part, alias) for part, alias in zip(parts, statement.names, strict=True)]
        is_text = isinstance(statement, ast.Expr) and isinstance(statement.value, ast.Constant)
        if is_text or getattr(statement, "module", None) == "__future__":
            statements.append(statement)
            continue
        for part in parts:
            attempt: Any = ast.parse(f"try: pass\nexcept (Exception, SystemExit): {REPORT}()").body[0]
            attempt.body = [part]
            statements.append(attempt)
    block.body = statements


def _report(file: RuleFile) -> None:
    error: Any = sys.exception()
    line = [frame.lineno or 1 for frame in traceback.extract_tb(error.__traceback__) if frame.filename == file.path][-1]
    message = f"{type(error).__name__}: {error}"
    for statement in (node for node in ast.walk(file.tree) if isinstance(node, ast.ImportFrom)):
        module = sys.modules.get(statement.module or "")
        for alias in (alias for alias in statement.names if alias.lineno == line):
            name = alias.asname or alias.name
            if isinstance(error, ImportError) and (not module or f"'{alias.name}'" in str(error)):
                file.names[name], hint = _meant(alias.name, vars(module) if module else {})
                message = f"{statement.module} has no {alias.name!r}{hint}" if module else message
    if isinstance(error, AttributeError) and error.obj is expert.rules.Salience and error.name:
        message = f"there is no {error.name!r}{_meant(error.name, expert.rules.Salience.__members__)[1]}"
    file.findings.append(Finding(file.path, line, "error", message))


def _stand_in_for_undefined(file: RuleFile) -> None:
    top = symtable.symtable(ast.unparse(file.tree), file.path, "exec")
    tables, used, defined = [top], set[str](), {*vars(builtins), *file.names}
    for table in tables:
        tables += table.get_children()
        for symbol in table.get_symbols():
            if table is top or symbol.is_global():
                is_bound = symbol.is_assigned() or symbol.is_imported()
                (defined if is_bound else used).add(symbol.get_name())
    for node in ast.walk(file.tree):
        if isinstance(node, ast.ImportFrom) and node.names[0].name == "*":
            try:
                module = importlib.import_module(node.module or "")
            except Exception:
                continue  # running the file reports it
            defined |= set(getattr(module, "__all__", vars(module)))
    uses = [node for node in ast.walk(file.tree) if isinstance(node, ast.Name) and node.id in used - defined]
    for node in uses:
        file.names[node.id], hint = _meant(node.id, dict.fromkeys(defined - set(vars(builtins)), Unnamed))
        file.findings.append(Finding(file.path, node.lineno, "error", f"{node.id!r} is not defined{hint}"))


def _meant(name: str, nearby: Any) -> tuple[Any, str]:
    """What a misspelt or unimported name was likely meant to be, and a hint that says so."""
    homes = {key: experta for key in vars(experta) if key[0].isupper()}
    homes |= dict.fromkeys(expert.rules.__all__, expert.rules)
    if name in homes:
        return getattr(homes[name], name), f"; import it from {homes[name].__name__}"
    for match in get_close_matches(name, sorted({*homes, *nearby}), n=1):
        return getattr(homes[match], match) if match in homes else nearby[match], f"; did you mean {match!r}?"
    return Unnamed, ""
