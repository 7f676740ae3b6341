"""Facts as text, spelt as a rule's author would write them."""

from collections.abc import Mapping
from typing import Any

from experta import Fact

from expert.shell.facts import fields_of

LONGEST_VALUE = 100


def fact_text(fact: Fact) -> str:
    return f"{type(fact).__name__}({values_text(shown_fields(fact))})"


def values_text(values: Mapping[Any, Any]) -> str:
    return ", ".join(field_text(name, value_text(value)) for name, value in values.items())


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


def shown_fields(fact: Fact) -> dict[Any, Any]:
    return {name: value for name, value in fields_of(fact).items() if name != "attributes" or value}


def field_text(name: Any, text: str) -> str:
    return text if isinstance(name, int) else f"{name}={text}"
