"""Quantities such as "7 mm/day", turned into numbers in the case's own units."""

import math
import re
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from functools import cache
from numbers import Real
from typing import Any

from fem_seepage.errors import CaseError
from fem_seepage.soils import water

# The units of the case being validated. Nested tables cannot see their parent, so they look here.
CASE_UNITS: ContextVar[tuple[str, str] | None] = ContextVar("case_units", default=None)

_NUMBER = r"[-+]?(?:\d+(?:[.,]\d*)*|[.,]\d+)(?:[eE][-+]?\d+)?"
_QUANTITY = re.compile(rf"({_NUMBER})\s*(.*)", re.DOTALL)
_FEET_AND_INCHES = re.compile(r"(-?)(\d+)\s*(?:ft|feet|foot|'|′)[\s-]*(\d+(?:\.\d+)?)\s*(?:in|inch|inches|\"|″)")
_FACTOR = re.compile(r"\s*([*/·.]?)\s*([^\W\d]+)(?:\^|\*\*)?(-?\d(?:\.\d+)?)?")
_PLAIN = str.maketrans("⁻¹²³−", "-123-")
_ALIASES = {"gpm": "gallon/minute", "gpd": "gallon/day", "cfs": "foot**3/second", "hrs": "hour", "mD": "millidarcy"}
_COMMON = re.compile(
    r"in|inch(es)?|ft|foot|feet|cm|(milli|centi)?met(er|re)s?|(sec|second|min|minute|hr|hour|day|week|year)s?"
)
_SCALED = re.compile(r"(\d*[.,]?\d+(?:[eE][-+]?\d+)?)?\s*\*?\s*([^\W\d].*?)(?:/\s*(\d+)\s*([^\W\d]+))?")
_LONGEST = 100
# In kN/m3. Densities take g = 9.81 m/s2, so that 1000 kg/m3 is the unit weight of water.
_UNIT_WEIGHTS = (
    {"kn/m3": 1.0, "knm-3": 1.0, "n/m3": 1e-3, "kg/m3": 9.81e-3}
    | dict.fromkeys(["g/cm3", "t/m3", "mg/m3"], 9.81)
    | dict.fromkeys(["pcf", "lb/ft3", "lbf/ft3"], 0.1570875)
)
_KILOPASCALS = (
    {"pa": 1e-3, "n/m2": 1e-3, "mpa": 1e3, "bar": 100.0, "atm": 101.325, "psi": 6.894757293168}
    | {"pascal": 1e-3, "megapascal": 1e3, "dbar": 10.0, "decibar": 10.0, "mmhg": 0.133322387, "inhg": 3.38638864}
    | dict.fromkeys(["kpa", "kn/m2", "cbar", "kilopascal", "centibar"], 1.0)
    | dict.fromkeys(["hpa", "mbar", "hectopascal", "millibar"], 0.1)
    | dict.fromkeys(["psf", "lb/ft2", "lbf/ft2"], 6.894757293168 / 144)
)
_INVERSE = re.compile(r"(?:1?/|per)\(?(.+?)\)?|\(?(.+?)\)?-1")


@dataclass(frozen=True)
class Dimension:
    """Powers of length and time, with the words that a message needs."""

    name: str
    length: float
    time: float
    example: str
    pressure: bool = field(default=False, compare=False)
    """Whether its length is a head of water, so that a pressure may stand for it."""


@cache
def _registry() -> Any:
    import pint

    return pint.UnitRegistry()


def _named(name: str) -> Any:
    """One unit in base units. Loggers write headings in capitals, where MM can only mean mm."""
    if name == "Mm":
        raise ValueError("'Mm' would be a million metres. Write mm for millimetres")
    if _COMMON.fullmatch(name.lower()):  # "Min" is no mega-inch
        name = name.lower()
    try:
        base = _registry().Quantity(1.0, _ALIASES.get(name, name)).to_base_units()
    except Exception:  # pint has no single error for a name that it does not know
        fault = "is not a unit. Use ones such as m, cm, ft, s, h and d"
    else:
        if base.dimensionality and set(base.dimensionality) <= {"[length]", "[time]"}:
            return base
        fault = "is not a unit of length, volume or time"
    if name.isupper() and name != name.lower() and is_unit(name.lower()):
        return _named(name.lower())
    raise ValueError(f"'{name}' {fault}")


@cache
def _in_si(unit: str) -> tuple[float, float, float]:
    """The size of a unit in metres and seconds, and its powers of each.

    pint sees single names only: given a whole expression it would evaluate arithmetic, and it does not
    know the spellings `m3/s` and `cm-1`.
    """
    if unit.isupper() and "ML" in unit:
        raise ValueError(f"in '{unit}', ML could be millilitres or megalitres. Write it like mL/min or ML/d")
    scale, length, time = 1.0, 0.0, 0.0
    rest = re.sub(r"^1\s*(?=/)", "", unit.translate(_PLAIN).replace(" per ", "/").strip())
    divided = False
    while rest:
        factor = _FACTOR.match(rest)
        if not factor or (divided and factor[1] != "/"):
            raise ValueError(f"cannot read the unit '{unit}'. Write it like m3/d/m or cm-1")
        divided = factor[1] == "/"
        power = float(factor[3] or 1) * (-1 if divided else 1)
        base = _named(factor[2])
        powers = dict(base.dimensionality)
        scale *= base.magnitude**power
        length += power * powers.get("[length]", 0)
        time += power * powers.get("[time]", 0)
        rest = rest[factor.end() :].rstrip()
    return scale, length, time


def check_unit(unit: str, dimension: Dimension) -> None:
    if unit != dimension.example and _in_si(unit)[1:] != (dimension.length, dimension.time):
        raise ValueError(f"'{unit}' is not a unit of {dimension.name}. Use one such as {dimension.example}")


@contextmanager
def working_in(length: str, time: str) -> Iterator[None]:
    """Bare numbers, and the numbers returned, are in these units."""
    try:
        check_unit(length, LENGTH)
        check_unit(time, TIME)
    except ValueError as error:
        raise CaseError(f"units: {error}.") from None
    token = CASE_UNITS.set((length, time))
    try:
        yield
    finally:
        CASE_UNITS.reset(token)


def is_unit(text: str, dimension: Dimension | None = None) -> bool:
    try:
        powers = _in_si(text)[1:]
    except (ValueError, ArithmeticError):
        return False
    return dimension is None or powers == (dimension.length, dimension.time)


def split_factor(unit: str) -> tuple[float, str]:
    """The factor and the plain unit in one such as "0.1 mm" or "mm/10 min"."""
    parts = _SCALED.fullmatch(unit.strip())
    if not parts or (parts[3] and not int(parts[3])):
        return 1.0, unit
    return _number(parts[1] or "1") / int(parts[3] or 1), parts[2] + (f"/{parts[4]}" if parts[4] else "")


def numerator(unit: str) -> str:
    """The "mm" of "mm/d", "mm per day" or "mm d-1"."""
    return re.split(r"/| per | (?=\w+-1)", unit)[0].strip()


def is_scaled_unit(text: str, dimension: Dimension | None = None) -> bool:
    """Like `is_unit`, but the unit may carry a factor."""
    try:
        return len(text) <= _LONGEST and is_unit(split_factor(text)[1], dimension)
    except ValueError:
        return False


def own_unit(dimension: Dimension) -> str:
    """The case's unit of a dimension, such as m2/d."""
    length, time = CASE_UNITS.get() or ("m", "d")
    return re.sub("[mds]", lambda letter: length if letter[0] == "m" else time, dimension.example)


def size(unit: str, dimension: Dimension) -> float:
    """Of a unit that may carry a factor, in the case's units."""
    factor, plain = split_factor(unit)
    if not factor or not re.search(r"[^\W\d]", plain):
        raise ValueError(f"'{unit}' is not a unit. Use one such as {dimension.example}")
    return float(f"{factor * to_number(f'1 {plain}', dimension):.14g}")


def metre_and_day(length: str, time: str) -> tuple[float, float]:
    """In the given units."""
    return 1.0 if length == "m" else 1 / _in_si(length)[0], 1.0 if time == "d" else 86400 / _in_si(time)[0]


def _number(text: str) -> float:
    if "," in text:
        if re.fullmatch(r"[-+]?[1-9]\d{0,2},\d{3}", text):
            raise ValueError(
                f"the comma could mark thousands or decimals. Write {text.replace(',', '')} or {text.replace(',', '.')}"
            )
        text = text.replace(",", ".")
    if text.count(".") > 1:
        raise ValueError("write the number with one decimal point and no thousands separators")
    return float(text)


def kilopascals(unit: str) -> float | None:
    """The size of a unit of pressure. None for any other unit."""
    name = re.sub(r"[\s^*]", "", unit.translate(_PLAIN)).lower()
    return _KILOPASCALS.get(re.sub(r"(bar|pascal)s$", r"\1", name))


def _as_head(unit: str, power: float) -> float | None:
    """The size of a unit of pressure, or of its inverse, in metres of water to that power. None for any other unit."""
    name = re.sub(r"[\s^*]", "", unit.translate(_PLAIN)).lower()
    name = "1/kpa" if name == "m2/kn" else name
    inverse = _INVERSE.fullmatch(name)
    pressure = kilopascals((inverse[1] or inverse[2]) if inverse else name)
    if pressure is None:
        return None
    if bool(inverse) != (power < 0):
        wanted = (
            "one over a pressure or a length, such as 1/kPa" if power < 0 else "a pressure or a length, such as kPa"
        )
        raise ValueError(f"'{unit}' is upside down. Give {wanted}")
    return float((pressure / water.UNIT_WEIGHT) ** power)


def _from_text(text: str, dimension: Dimension) -> float:
    text = text.strip().replace("−", "-")
    if feet := _FEET_AND_INCHES.fullmatch(text):
        text = f"{feet[1]}{12 * float(feet[2]) + float(feet[3])} in"
    parts = _QUANTITY.fullmatch(text) if len(text) <= _LONGEST else None
    if not parts:
        raise ValueError(f'expected a number, or a number and its unit such as "2.5 {dimension.example}"')
    number, unit = _number(parts[1]), parts[2]
    if not unit:
        return number
    if dimension.pressure and (metres := _as_head(unit, dimension.length)):
        number, unit = number * metres, dimension.example
    check_unit(unit, dimension)
    length, time = CASE_UNITS.get() or ("m", "d")
    own = float(_in_si(length)[0] ** dimension.length * _in_si(time)[0] ** dimension.time)
    # Rounded, so that "10 cm" and 0.1 are the same number.
    return float(f"{number * _in_si(unit)[0] / own:.14g}")


def to_number(value: object, dimension: Dimension | None = None) -> float:
    """A finite number in the case's units. With no dimension, only a bare number will do."""
    try:
        if isinstance(value, str) and dimension:
            number = _from_text(value, dimension)
        elif isinstance(value, str) and re.fullmatch(_NUMBER, value.strip()):
            number = _number(value.strip())
        elif isinstance(value, Real) and not isinstance(value, bool):
            number = float(value)
        else:
            raise ValueError("expected a number" + ("" if dimension else " without a unit"))
    except (OverflowError, ZeroDivisionError):
        number = math.inf
    if not math.isfinite(number):
        raise ValueError("must be a finite number")
    if number and not 1e-30 < abs(number) < 1e30:
        raise ValueError("is beyond any physical size. Keep numbers between 1e-30 and 1e30")
    return number


def to_unit_weight(value: object) -> float:
    """In kN/m3, from a bare number in that unit, or from a weight or a mass per volume."""
    parts = _QUANTITY.fullmatch(value.strip()) if isinstance(value, str) else None
    if not parts or not parts[2]:
        return to_number(value)
    unit = re.sub(r"[\s^*]", "", parts[2].translate(_PLAIN)).lower()
    if unit not in _UNIT_WEIGHTS:
        raise ValueError(f"'{parts[2]}' is not a unit of weight per volume. Use kN/m3, kg/m3, g/cm3 or pcf")
    return float(f"{to_number(parts[1]) * _UNIT_WEIGHTS[unit]:.14g}")


LENGTH = Dimension("length", 1, 0, "m")
TIME = Dimension("time", 0, 1, "d")
AREA = Dimension("area", 2, 0, "m2")
INERTIAL = Dimension("time squared per length squared", -2, 2, "s2/m2")
PER_LENGTH = Dimension("one over length", -1, 0, "1/m")
PRESSURE_HEAD = Dimension("length or pressure", 1, 0, "m", pressure=True)
PER_PRESSURE_HEAD = Dimension("one over length or pressure", -1, 0, "1/m", pressure=True)
PER_TIME = Dimension("one over time", 0, -1, "1/d")
VELOCITY = Dimension("length per time", 1, -1, "m/d")
PLANE_DISCHARGE = Dimension("discharge per unit length, as a plane section needs", 2, -1, "m2/d")
DISCHARGE = Dimension("volume per time, as an axisymmetric section needs", 3, -1, "m3/d")
