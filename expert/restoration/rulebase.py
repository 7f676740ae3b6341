"""The restoration rule base: the `knowledge` package, loaded by name, and then the user's files."""

import importlib
import os
from collections.abc import Iterable
from functools import lru_cache

from expert.errors import InputError
from expert.restoration.rules import Rules
from expert.restoration.vetting import Vetting
from expert.shell import RuleBase
from expert.shell.rulebase import Source

KNOWLEDGE = "knowledge"
RULE_SETS = {"restoration": KNOWLEDGE, "losses": f"{KNOWLEDGE}.losses"}  # the built-in ones, and their packages
DATA_SUFFIXES = (".json", ".csv", ".xlsx", ".dss", ".m")


def load_rules(
    rules: Iterable[Source] | Source = (), disable: Iterable[str] = (), package: str = KNOWLEDGE
) -> RuleBase:
    """Files are read afresh on each call, so that an edit always counts."""
    sources = list(rules) if isinstance(rules, Iterable) and not isinstance(rules, str | os.PathLike) else [rules]
    names = (disable,) if isinstance(disable, str) else tuple(disable or ())
    if not sources:
        return _installed(package, names)
    refuse_data(sources)
    return RuleBase(Rules, importlib.import_module(package), Vetting, *sources, disable=names)


def refuse_data(sources: Iterable[Source]) -> None:
    """A case that is named as a rule file by a slip must not be run as Python."""
    paths = (os.fspath(source) for source in sources if isinstance(source, str | os.PathLike))
    if data := [path for path in paths if path.lower().endswith(DATA_SUFFIXES) and not os.path.isdir(path)]:
        raise InputError(
            f"{path}: is data, not a rule file; rules are Python, in a file such as mine.py" for path in data
        )


@lru_cache(maxsize=16)
def _installed(package: str, disable: tuple[str, ...]) -> RuleBase:
    return RuleBase(Rules, importlib.import_module(package), disable=disable)
