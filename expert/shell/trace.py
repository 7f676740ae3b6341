"""The record of what fired. Each fact knows its author, so "why" is a walk back through these."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

from experta import Fact

from expert.shell.production import Activation
from expert.shell.rules import variables

if TYPE_CHECKING:
    from expert.shell.engine import Engine
    from expert.shell.search import Branch, Solution


class Firing:
    __slots__ = ("activation", "declared", "number", "overran", "previous", "retracted", "template", "values", "vetoes")

    def __init__(self, number: int, activation: Activation, previous: Firing | None) -> None:
        self.number, self.activation = number, activation
        self.previous = previous  # on its own branch of the search
        self.declared: list[Fact] = []
        self.retracted: list[Fact] = []
        self.template: str | None = None
        self.values: Mapping[str, Any] = {}
        self.vetoes = self.overran = False

    @property
    def rule(self) -> str:
        return self.activation.rule.name

    @property
    def matched(self) -> list[Fact]:
        return self.activation.facts

    @property
    def reason(self) -> str:
        """What the rule said, or else the first paragraph of its docstring. Put into words only when asked for."""
        if self.template is None:
            return " ".join(self.activation.rule.doc.split("\n\n")[0].split()) or f"rule {self.rule}"
        try:
            return self.template.format_map({**variables(self.activation.bindings), **self.values})
        except (LookupError, ValueError, AttributeError, TypeError):
            return self.template  # already filled in, with a name that holds a brace

    def path(self) -> list[Firing]:
        """The firings from the start to this one, without the branches that were abandoned."""
        path, firing = [self], self.previous
        while firing:
            path.append(firing)
            firing = firing.previous
        return path[::-1]

    def __repr__(self) -> str:
        return f"#{self.number} {self.rule}: {self.reason}"


def author(fact: Fact) -> Firing | None:
    """The firing that declared a fact; None for one that was given."""
    return getattr(fact, "author", None)


def derivation(firings: Iterable[Firing]) -> list[Firing]:
    """These firings and all that they rest on, in the order of firing."""
    found: dict[int, Firing] = {}
    waiting: list[Firing | None] = list(firings)
    while waiting:
        firing = waiting.pop()
        if firing and firing.number not in found:
            found[firing.number] = firing
            waiting += map(author, firing.matched)
    return [found[number] for number in sorted(found)]


class Observer:
    """Override what you want to hear of, and add it to `Engine.observers`."""

    def will_fire(self, engine: Engine, activation: Activation) -> None:
        pass

    def fired(self, firing: Firing) -> None:
        pass

    def pruned(self, branch: Branch) -> None:
        """A branch was dropped untried, because its bound cannot beat the best solution."""

    def solved(self, solution: Solution) -> None:
        pass
