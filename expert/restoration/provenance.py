"""Names the case, settings and rule base that made a plan, with digests that tell whether they have changed since."""

from __future__ import annotations

import hashlib
from collections.abc import Iterable, Iterator, Mapping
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

RuleDigests = tuple[str, list[tuple[str, str]]]  # of the built-in rules; and of each other file, after its name
_RULES: WeakKeyDictionary[RuleBase, RuleDigests] = WeakKeyDictionary()


def made_with(plan: Plan) -> dict[str, Any]:
    return provenance(plan.planner.study, plan.rulebase)


def provenance(study: Study, rulebase: RuleBase) -> dict[str, Any]:
    study = getattr(study, "given", study)  # before today's switching, which a result records by itself
    if rulebase not in _RULES:
        _RULES[rulebase] = _rule_digests(rulebase)
    built_in, files = _RULES[rulebase]
    return {
        "version": _version(),
        "case": {"name": study.case.name, "path": study.case.path, "digest": study.network.derived(_case_digest)},
        "settings": _plain(study.settings),
        "rules": {
            "built_in": built_in,
            "files": [{"name": name, "digest": digest} for name, digest in files],
            "disabled": list(rulebase.disabled),
        },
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


def _rule_digests(rulebase: RuleBase) -> RuleDigests:
    from expert.restoration.rulebase import KNOWLEDGE

    built_in = [module.__file__ for module in rulebase.modules if module.__name__.partition(".")[0] == KNOWLEDGE]
    files = [*(module.__file__ for module in rulebase.modules), *(rule.file for rule in rulebase.productions)]
    own = [file for file in dict.fromkeys(files) if file and file not in built_in]
    return _digest(_lines(filter(None, built_in))), [(Path(file).name, _digest(_lines([file]))) for file in own]


def _lines(files: Iterable[str]) -> Iterator[bytes]:
    for file in files:
        try:
            # A pipe has been read already, and would block.
            yield from Path(file).read_bytes().splitlines() if Path(file).is_file() else ()
        except OSError:
            continue


def _digest(lines: Iterable[bytes]) -> str:
    return hashlib.sha256(b"\n".join(lines)).hexdigest()[:16]
