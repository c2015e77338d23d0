"""The ways in which a run can fail. Each message names the cause and, where there is one, the fix."""

import difflib
from collections.abc import Iterable
from typing import Any, Self


class SeepageError(Exception):
    """Base of every error that this package raises on purpose."""


class CaseError(SeepageError):
    """The input is wrong. The command line exits with status 2."""


class ConvergenceError(SeepageError):
    """The input is valid but no answer was found. The command line exits with status 3."""


class Diagnostic(str):
    """The text of a warning, with its `kind` and the name of the boundary, probe or reading that is its `subject`."""

    kind: str
    subject: str

    def __new__(cls, text: str, kind: str, subject: str = "") -> Self:
        made = super().__new__(cls, text)
        made.kind, made.subject = kind, subject
        return made

    def __reduce__(self) -> tuple[Any, ...]:
        return Diagnostic, (str(self), self.kind, self.subject)


def suggest(word: str, known: Iterable[str]) -> str:
    """The end of a message about an unknown name: the nearest known one, or else all of them."""
    names = list(known)
    lowered = {name.lower(): name for name in names}
    nearest = difflib.get_close_matches(word.lower(), lowered, n=1)
    if nearest:
        return f"Did you mean '{lowered[nearest[0]]}'?"
    return f"Choose from: {', '.join(names)}." if names else "There are none to choose from."


def above(error: float, tolerance: float) -> str:
    """An error to two digits, or to as many more as show that it is above the tolerance."""
    shown = (f"{error:.{digits}g}" for digits in range(2, 17))
    return next((text for text in shown if float(text) > tolerance), f"{error:.2g}")


def place(point: Iterable[float]) -> str:
    """A point of the section, as messages write it."""
    x, z = point
    return f"x = {x + 0.0:.8g}, z = {z + 0.0:.8g}"
