"""The restoration rule base: the `knowledge` package, loaded by name, and then the user's files."""

import importlib
import os
from collections.abc import Iterable
from functools import lru_cache

from expert.restoration.rules import Rules
from expert.restoration.vetting import Vetting
from expert.shell import RuleBase
from expert.shell.rulebase import Source

KNOWLEDGE = "knowledge"
RULE_SETS = {"restoration": KNOWLEDGE, "losses": f"{KNOWLEDGE}.losses"}  # the built-in ones, and their packages


def load_rules(
    rules: Iterable[Source] | Source = (), disable: Iterable[str] = (), package: str = KNOWLEDGE
) -> RuleBase:
    """Files are read afresh on each call, so that an edit always counts."""
    sources = list(rules) if isinstance(rules, Iterable) and not isinstance(rules, str | os.PathLike) else [rules]
    names = (disable,) if isinstance(disable, str) else tuple(disable)
    if not sources:
        return _installed(package, names)
    return RuleBase(Rules, importlib.import_module(package), Vetting, *sources, disable=names)


@lru_cache(maxsize=16)
def _installed(package: str, disable: tuple[str, ...]) -> RuleBase:
    return RuleBase(Rules, importlib.import_module(package), disable=disable)
