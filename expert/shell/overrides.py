"""Checks on the plain methods of rule files, so that an error names their line and not the rule that called them."""

import inspect
import traceback
from collections.abc import Callable, Collection, Sequence
from functools import wraps
from math import isfinite
from numbers import Real
from typing import Any

from expert.errors import RuleError
from expert.fuzzy import Fuzzy

# By the return annotation of the method that is overridden.
WANTED = {"float": "a finite number", "Fuzzy": "a finite number or Fuzzy"}


def checked_overrides(engine_class: type, files: Collection[str]) -> dict[str, Callable[..., Any]]:
    """Stand-ins for the methods in these files that override one which returns a number."""
    found = {}
    for name, method in inspect.getmembers_static(engine_class, inspect.isfunction):
        if method.__code__.co_filename in files:
            first = next(vars(cls)[name] for cls in reversed(engine_class.__mro__) if name in vars(cls))
            if inspect.isfunction(first) and first.__code__.co_filename not in files:
                returns = first.__annotations__.get("return")
                if (kind := getattr(returns, "__name__", returns)) in WANTED:
                    found[name] = _checked(method, list(inspect.signature(first).parameters), kind)
    return found


def raised_in(function: Any, error: Exception) -> RuleError:
    code = inspect.unwrap(function).__code__
    lines = [frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == code.co_filename]
    line = lines[-1] if lines else code.co_firstlineno
    return RuleError(f"{code.co_filename}:{line}: {function.__name__}() raised {type(error).__name__}: {error}")


def place_of(function: Any) -> str:
    return f"{function.__code__.co_filename}:{function.__code__.co_firstlineno}: {function.__name__}()"


def _checked(method: Callable[..., Any], parameters: Sequence[str], kind: str) -> Callable[..., Any]:
    try:
        inspect.signature(method).bind(*parameters)
    except TypeError:
        raise RuleError(f"{place_of(method)} must take ({', '.join(parameters)})") from None

    @wraps(method)
    def checked(*arguments: Any, **keywords: Any) -> Any:
        value = method(*arguments, **keywords)
        points = value if kind == "Fuzzy" and isinstance(value, Fuzzy) else [value]
        if not all(isinstance(point, Real) and isfinite(point) for point in points):
            raise RuleError(f"{place_of(method)} must return {WANTED[kind]}, not {value!r:.100}")
        return Fuzzy.of(value) if kind == "Fuzzy" else float(value)

    return checked
