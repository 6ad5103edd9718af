"""What xseis raises, and what it warns with."""

import difflib
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from os import PathLike


class InputError(ValueError):
    """Bad input. The message names the file, the place and the remedy, as far as they are known.

    Parameters
    ----------
    problem : str
        What is wrong, and what to do about it.
    file : path, optional
        The file that holds the mistake.
    place : str, optional
        Where in it: a row, a line or a key.
    """

    def __init__(
        self, problem: str, file: str | PathLike[str] | None = None, place: str | None = None
    ) -> None:
        super().__init__(problem, file, place)  # All three, so that it survives pickling.
        self.problem, self.file, self.place = problem, file, place

    def __str__(self) -> str:
        return ": ".join(str(part) for part in (self.file, self.place, self.problem) if part)


class XseisWarning(UserWarning):
    """A result that must not be used unread: a gap, a clipped value or a stand-in."""


def warn(message: str) -> None:
    """Issue an `XseisWarning`."""
    warnings.warn(message, XseisWarning, stacklevel=3)


@contextmanager
def located(file: str | PathLike[str] | None = None, place: str | None = None) -> Iterator[None]:
    """Say where the input came from, in any `InputError` raised inside.

    An error that already names another file keeps its whole message behind the new location.
    """
    try:
        yield
    except InputError as error:
        if error.file is None:
            where = ", ".join(part for part in (place, error.place) if part)
            raise InputError(error.problem, file, where or None) from None
        if file is not None and str(error.file) == str(file):
            raise
        raise InputError(str(error), file, place) from None


def suggest(name: object, choices: Iterable[object]) -> str:
    """Return the remedy for an unknown name: the nearest choice, or else the list of them."""
    names = {str(choice).lower(): str(choice) for choice in choices}
    nearest = difflib.get_close_matches(str(name).lower(), names, n=1)
    if nearest:
        return f"did you mean {names[nearest[0]]!r}?"
    if not names:
        return "there are none to choose from"
    shown = list(names.values())
    return "choose from " + ", ".join(shown[:30]) + (", ..." if len(shown) > 30 else "")
