"""Names the case, settings and rule base that made a plan, with digests that tell whether they have changed since."""

from __future__ import annotations

import hashlib
from collections.abc import Iterable, Iterator, Mapping
from copy import deepcopy
from dataclasses import fields
from functools import cache
from importlib import metadata
from operator import attrgetter
from pathlib import Path
from typing import TYPE_CHECKING, Any
from weakref import WeakKeyDictionary

from pydantic import BaseModel

from expert.grid.network import Network

if TYPE_CHECKING:
    from expert.restoration.plan import Plan
    from expert.restoration.study import Study
    from expert.shell import RuleBase

_RULES: WeakKeyDictionary[RuleBase, dict[str, Any]] = WeakKeyDictionary()


def made_with(plan: Plan) -> dict[str, Any]:
    return provenance(plan.planner.study, plan.rulebase)


def provenance(study: Study, rulebase: RuleBase) -> dict[str, Any]:
    study = getattr(study, "given", study)  # before today's switching, which a result records by itself
    if rulebase not in _RULES:
        _RULES[rulebase] = _rules(rulebase)
    return {
        "version": _version(),
        "case": {"name": study.case.name, "path": study.case.path, "digest": study.network.derived(_case_digest)},
        "settings": _plain(study.settings),
        "rules": deepcopy(_RULES[rulebase]),
    }


@cache
def _version() -> str:
    try:
        return metadata.version("expert-restore")
    except metadata.PackageNotFoundError:
        return "unknown"


def _plain(value: Any) -> Any:
    if isinstance(value, tuple):
        return list(value)
    if isinstance(value, BaseModel | dict):
        items: Mapping[str, Any] = value if isinstance(value, dict) else vars(value)
        return {key: _plain(item) for key, item in items.items()}
    return value


def _case_digest(network: Network) -> str:
    """Of the network itself, so a new name, place or layout of its file is no change."""
    case = network.case
    parts = [getattr(getattr(case.solver, "recipe", None), "commands", None)]
    for elements in (case.buses, case.sources, case.links, case.loads, case.generators, case.shunts):
        names = [field.name for field in fields(elements[0]) if field.name not in ("x", "y")] if elements else []
        parts.append(list(map(attrgetter(*names), elements)) if names else [])
    return _digest([ascii(parts).encode()])


def _rules(rulebase: RuleBase) -> dict[str, Any]:
    from expert.restoration.rulebase import KNOWLEDGE

    built_in = [module.__file__ for module in rulebase.modules if module.__name__.partition(".")[0] == KNOWLEDGE]
    files = [*(module.__file__ for module in rulebase.modules), *(rule.file for rule in rulebase.productions)]
    own = [file for file in dict.fromkeys(files) if file and file not in built_in]
    return {
        "built_in": _digest(_lines(filter(None, built_in))),
        "files": [{"name": Path(file).name, "digest": _digest(_lines([file]))} for file in own],
        "disabled": list(rulebase.disabled),
    }


def _lines(files: Iterable[str]) -> Iterator[bytes]:
    for file in files:
        try:
            # A pipe has been read already, and would block.
            yield from Path(file).read_bytes().splitlines() if Path(file).is_file() else ()
        except OSError:
            continue


def _digest(lines: Iterable[bytes]) -> str:
    return hashlib.sha256(b"\n".join(lines)).hexdigest()[:16]
