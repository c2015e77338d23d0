"""Read GeoStudio's XML strictly: what is not known is refused, since it may change the answer."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass
from xml.etree import ElementTree

import numpy as np

from fem_seepage.arrays import Floats


class Unreadable(Exception):
    """The cause, as a clause to follow the project's name."""


def tidy(value: float) -> float:
    """Without the last digits that a change of unit leaves."""
    return float(f"{value:.10g}") + 0.0


@dataclass(frozen=True)
class Element:
    """A value may be an attribute or a child's text, since versions differ. `subject` names it in messages."""

    xml: ElementTree.Element
    subject: str

    def named(self, subject: str) -> "Element":
        return Element(self.xml, subject)

    def all(self, path: str) -> list["Element"]:
        return [Element(each, self.subject) for each in self.xml.findall(path)]

    def child(self, path: str) -> "Element":
        """An empty one if there is none."""
        return next(iter(self.all(path)), Element(ElementTree.Element(path), self.subject))

    def by_id(self, path: str, number: str, what: str, key: str = "ID") -> "Element":
        for each in self.all(path):
            if each.text(key) == number:
                return each.named(f"{what} '{each.text('Name') or number}'")
        raise Unreadable(f"{what} {number} is used, but is not defined")

    @property
    def keys(self) -> list[str]:
        """Of all that it gives."""
        given = (each.tag for each in self.xml if each.get("Missing") != "true")
        return [key for key in (*self.xml.attrib, *given) if key not in ("Len", "Missing")]

    def text(self, key: str) -> str:
        child = next((each for each in self.xml if each.tag == key), None)
        return (self.xml.get(key) or (child is not None and child.text) or "").strip()

    def number(self, key: str, default: float | None = None) -> float:
        if not (text := self.text(key)):
            if default is None:
                raise Unreadable(f"{self.subject} has no {key}")
            return default
        try:
            value = float(text)
        except ValueError:
            value = math.nan
        if not abs(value) < 1e30:
            raise Unreadable(f"{self.subject} has {key} = {text[:40]!r}, which is not a number")
        return value

    def flag(self, key: str) -> bool:
        if self.text(key).lower() not in ("", "true", "false"):
            raise self.unknown(key)
        return self.text(key).lower() == "true"

    def points(self) -> Floats:
        """Rows of its points' X and Y."""
        return np.array([[each.number("X"), each.number("Y")] for each in self.all("Points/*")]).reshape(-1, 2)

    def unknown(self, key: str) -> Unreadable:
        what = f"{key} = {self.text(key)[:60]}" if self.text(key) else key
        return Unreadable(f"{self.subject} has {what}, which has no counterpart here and may change the answer")

    def only(self, known: Iterable[str]) -> None:
        """Refuse any key that matches none of these regular expressions."""
        for key in self.keys:
            if not re.fullmatch("|".join(known), key):
                raise self.unknown(key)

    def call(self, key: str) -> tuple[str, "Element"]:
        """The name and the arguments of a value such as `Spline(Smooth=100,LogInput=true)`."""
        if not (parts := re.fullmatch(r"([\w -]+)\((.*)\)", self.text(key), re.DOTALL)):
            raise self.unknown(key) if self.text(key) else Unreadable(f"{self.subject} has no {key}")
        pairs = (each.partition("=") for each in parts[2].split(",") if each.strip())
        arguments = ElementTree.Element(parts[1], {name.strip(): value for name, _, value in pairs})
        return parts[1], Element(arguments, self.subject)
