"""Conditions, facts and faults as text, spelt as a rule's author would write them."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from typing import Any

from experta import TEST, Fact, L, P, W
from experta.conditionalelement import ConditionalElement
from experta.fieldconstraint import ANDFC, NOTFC, ORFC

from expert.shell.facts import fields_of
from expert.shell.wording import field_text, shown_fields, value_text, values_text

WIDTH = 110
IDENTIFYING = ("id", "switch", "bus", "link")  # the fields that say which element a fact is about


def condition_text(element: Any) -> str:
    if isinstance(element, Fact):
        fields = (field_text(name, _constraint_text(value)) for name, value in fields_of(element).items())
        binding = f"AS.{element['__bind__']} << " if element.get("__bind__") else ""
        return f"{binding}{type(element).__name__}({', '.join(fields)})"
    if isinstance(element, TEST):
        return f"TEST({', '.join(map(_function_name, element))})"
    if isinstance(element, ConditionalElement):
        return f"{type(element).__name__}({', '.join(map(condition_text, element))})"
    return repr(element)


def brief_fact(fact: Fact, wanted: Iterable[Any] | None = None) -> str:
    """On one line: its id and the `wanted` fields, or by default all, as far as they fit."""
    fields = shown_fields(fact)
    names = fields if wanted is None else {*IDENTIFYING[:1], *(str(name).split("__")[0] for name in wanted)}
    parts: list[str] = []
    for name, value in fields.items():
        part = values_text({name: value})
        if (name in names or isinstance(name, int)) and (not parts or len(", ".join([*parts, part])) <= WIDTH - 24):
            parts.append(part)
    return f"{type(fact).__name__}({', '.join(parts + ['...'] * (len(parts) < len(fields)))})"


def long_fact(fact: Fact) -> str:
    """Every field, on as many lines as that takes."""
    lines = [f"{type(fact).__name__}("]
    for count, (name, value) in enumerate(shown_fields(fact).items()):
        part = values_text({name: value})
        if count and len(lines[-1] + part) > WIDTH:
            lines[-1] += ","
            lines.append(f"    {part}")
        else:
            lines[-1] += f", {part}" if count else part
    return "\n".join(lines) + ")"


def change_lines(retracted: list[Fact], declared: list[Fact]) -> list[str]:
    """What a firing did: + declared, - retracted, and ~ for a fact with an id that was modified."""
    gone, came = _only_in(retracted, declared), _only_in(declared, retracted)
    old = {(type(fact), fact["id"]): fact for fact in gone if "id" in fact}
    lines, modified = [], []
    for fact in came:
        if (was := old.pop((type(fact), fact.get("id")), None)) is None:
            lines.append(f"+ {brief_fact(fact)}")
            continue
        modified.append(was)
        new = {name: value for name, value in fields_of(fact).items() if was.get(name) != value}
        moves = (f"{name} {value_text(was.get(name))} -> {value_text(value)}" for name, value in new.items())
        lines.append(f"~ {type(fact).__name__}(id={fact['id']!r}): {', '.join(moves) or 'no change'}")
    return [*(f"- {brief_fact(fact)}" for fact in _only_in(gone, modified)), *lines]


def is_typed_as(value: Any, text: str) -> bool:
    """Whether `text`, typed after `NAME=`, stands for this value: 300 for 300.0, and false for False."""
    if value is None or isinstance(value, bool):
        return str(value).casefold() == text.casefold()
    if isinstance(value, int | float):
        with suppress(ValueError):
            return float(text) == value
    return str(value) == text


def fault_text(faults: Iterable[Mapping[str, str]]) -> str:
    return " and ".join(f"{kind} {name}" for fault in faults for kind, name in fault.items())


def _only_in(facts: list[Fact], others: list[Fact]) -> list[Fact]:
    excluded = set(map(id, others))
    return [fact for fact in facts if id(fact) not in excluded]


def _constraint_text(constraint: Any, nested: bool = False) -> str:
    if isinstance(constraint, ANDFC | ORFC):
        sign = " & " if isinstance(constraint, ANDFC) else " | "
        text = sign.join(_constraint_text(part, nested=True) for part in constraint)
        return f"({text})" if nested else text
    if isinstance(constraint, NOTFC):
        return "~" + _constraint_text(constraint[0], nested=True)
    if isinstance(constraint, W):
        return f"MATCH.{constraint.__bind__}" if constraint.__bind__ else "W()"
    if isinstance(constraint, L | P):
        text = f"L({constraint.value!r})" if isinstance(constraint, L) else f"P({_function_name(constraint.match)})"
        return f"AS.{constraint.__bind__} << {text}" if constraint.__bind__ else text
    return repr(constraint)


def _function_name(function: Any) -> str:
    name = getattr(function, "__name__", "...")
    if name == "<lambda>":
        return f"lambda {', '.join(function.__code__.co_varnames[: function.__code__.co_argcount])}: ..."
    return str(name)
