"""Frames: experta facts with declared fields, cheap enough to make thousands of times a second."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, ClassVar

from experta import Fact
from experta.fact import BaseField
from experta.utils import freeze

from expert.errors import suggestion


class Slot(BaseField):
    """A field of a frame: what it means and, if there are few, the values that it may take."""

    def __init__(self, doc: str, *choices: object) -> None:
        self.doc, self.choices = doc, choices

    def validate(self, data: object) -> None:
        if self.choices and data not in self.choices:
            hint = suggestion(data, map(str, self.choices))
            raise ValueError(f"{data!r} is not one of {', '.join(map(repr, self.choices))}{hint}")


class Frame(Fact):
    """A fact whose fields are `Slot`s. A field that is not one is an error, unless `accepts_any_field`."""

    accepts_any_field: ClassVar[bool] = False

    def __init__(self, **fields: Any) -> None:
        dict.update(self, fields)
        for name, value in fields.items():
            if type(value) in (list, dict, set):
                dict.__setitem__(self, name, freeze(value))

    def __missing__(self, key: str) -> Any:
        raise KeyError(key)

    def validate(self) -> None:
        fields = self.__fields__
        for name, value in self.items():
            if name not in fields:
                if not self.accepts_any_field:
                    raise ValueError(f"{type(self).__name__} has no field {name!r}{suggestion(name, fields)}")
            elif getattr(fields[name], "choices", True):
                fields[name].validate(value)


class Goal(Frame):
    """What the rules are working on now. Goals that wait their turn are not in working memory."""

    accepts_any_field = True
    name = Slot("which goal")


def fields_of(fact: Fact) -> Mapping[Any, Any]:
    """A fact's own fields, without experta's bookkeeping."""
    fields = dict(fact)
    fields.pop("__factid__", None)
    fields.pop("__bind__", None)
    return fields


def changed(fact: Fact, changes: Mapping[Any, Any]) -> Fact:
    """An undeclared copy of a fact, with some fields changed."""
    fields = {**fields_of(fact), **changes}
    return type(fact)(**fields) if isinstance(fact, Frame) else type(fact).from_iter(fields.items())
