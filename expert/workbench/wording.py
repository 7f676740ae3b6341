"""Conditions, facts and faults as text, spelt as a rule's author would write them."""

from collections.abc import Iterable, Mapping
from typing import Any

from experta import TEST, Fact, L, P, W
from experta.conditionalelement import ConditionalElement
from experta.fieldconstraint import ANDFC, NOTFC, ORFC

from expert.shell.facts import fields_of

LONGEST_VALUE = 100
WIDTH = 110
IDENTIFYING = ("id", "switch", "bus", "link")  # the fields that say which element a fact is about


def condition_text(element: Any) -> str:
    if isinstance(element, Fact):
        fields = (_field(name, _constraint_text(value)) for name, value in fields_of(element).items())
        binding = f"AS.{element['__bind__']} << " if element.get("__bind__") else ""
        return f"{binding}{type(element).__name__}({', '.join(fields)})"
    if isinstance(element, TEST):
        return f"TEST({', '.join(map(_function_name, element))})"
    if isinstance(element, ConditionalElement):
        return f"{type(element).__name__}({', '.join(map(condition_text, element))})"
    return repr(element)


def fact_text(fact: Fact) -> str:
    return f"{type(fact).__name__}({values_text(_shown(fact))})"


def brief_fact(fact: Fact, wanted: Iterable[Any] | None = None) -> str:
    """On one line: its id and the `wanted` fields, or by default all, as far as they fit."""
    fields = _shown(fact)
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
    for count, (name, value) in enumerate(_shown(fact).items()):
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


def values_text(values: Mapping[Any, Any]) -> str:
    return ", ".join(_field(name, value_text(value)) for name, value in values.items())


def value_text(value: Any) -> str:
    if isinstance(value, Fact):
        text = fact_text(value)
    elif isinstance(value, Mapping):
        text = repr(dict(value))
    elif isinstance(value, tuple) and type(value).__str__ is not tuple.__str__:
        text = f"<{value}>"  # a reading or a fuzzy number, in its own words
    elif type(value).__repr__ is object.__repr__:
        text = f"<{type(value).__name__}>"  # an address would differ from run to run
    else:
        text = repr(value)
    return text if len(text) <= LONGEST_VALUE else text[: LONGEST_VALUE - 3] + "..."


def fault_text(faults: Iterable[Mapping[str, str]]) -> str:
    return " and ".join(f"{kind} {name}" for fault in faults for kind, name in fault.items())


def _shown(fact: Fact) -> dict[Any, Any]:
    return {name: value for name, value in fields_of(fact).items() if name != "attributes" or value}


def _only_in(facts: list[Fact], others: list[Fact]) -> list[Fact]:
    excluded = set(map(id, others))
    return [fact for fact in facts if id(fact) not in excluded]


def _field(name: Any, text: str) -> str:
    return text if isinstance(name, int) else f"{name}={text}"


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
