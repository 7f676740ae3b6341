"""The errors that the product raises on purpose."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches


class ExpertError(Exception):
    """Base of the errors below. Its text is written for the user."""


class InputError(ExpertError, ValueError):
    """Bad input or usage. `problems` holds everything that was found, one text each."""

    def __init__(self, problems: str | Iterable[str]) -> None:
        self.problems = [problems] if isinstance(problems, str) else list(problems)
        super().__init__(self.problems)

    def __str__(self) -> str:
        return "\n".join(self.problems)


class RuleError(ExpertError):
    """A rule is malformed, raised an exception or does not end."""


class UnsafePlanError(ExpertError):
    """The rules made a plan that breaks isolation, order or no harm. It is never given out."""


@contextmanager
def noting(problems: list[str]) -> Iterator[None]:
    """Add the problems of bad input to the list, and carry on after the block."""
    try:
        yield
    except InputError as error:
        problems += error.problems


def suggestion(word: object, known: Iterable[str]) -> str:
    """Return "; did you mean 'x'?" for the known word nearest to this one, or nothing."""
    nearest = get_close_matches(str(word), list(known), n=1)
    return f"; did you mean {nearest[0]!r}?" if nearest else ""
