"""The name and the unit in a column's heading."""

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

from fem_seepage.case import units

_BRACKETS = re.compile(r"[(\[{]([^()\[\]{}]*)[)\]}]")
_TIMES = r"(?:s|sec|second|min|minute|h|hr|hour|d|day|week|month|yr|year)s?"
_PER = rf"(?:\s*/\s*|[_ ]per[_ ])(?:\d+ ?)?[^\W\d_]+|_(?:\d+ ?)?{_TIMES}"
_FOREIGN_TIMES = {"tag|dag|jour|j|d[ií]a": "d", "stunde|std|uur|heure|hora": "h"}
_INVERSE = r"[ _.](?:s|min|h|hr|d|day)(?:\^?-1|⁻¹)"
_FACTOR = r"(?:0[.,]0*1|1/10+|(?:tenths?|hundredths?)(?:[ _]of)?(?:[ _]an?)?|tiende)[ _]?"
_CLEAR_LENGTH = r"mm|cm|ft|feet|inch(?:es)?|(?:milli|centi)?met(?:er|re)s?"
_WORD_START, _WORD_END = r"(?<![^\W_])", r"(?![^\W_])"
_PRESSURE = (
    r"(?:[khm]pa|(?-i:Pa)|psi|psf|[mcd]?bars?|(?:milli|centi|deci)bars?|(?:kilo|hecto|mega)?pascals?|(?:mm|in) ?hg)"
    r"(?:(?<=psi|bar|kpa)[ag]|[ _]?\(?(?:abs(?:olute)?|gauge|gage)\b\)?)?"
)
_WATER_COLUMN = r"[ _]?(?:h2o|h₂o|wc|ws|of water|water column)"
_SIGNAL = r"(?-i:mA|mV|Hz)|(?:milli)?(?:volts?|amps?)|counts|digits|tips"
"""What a sensor gives before it is calibrated."""
_DEGREES = r"(?:[°º] ?|deg(?:rees?)?[ _.]*|graden )(?:celsius|fahrenheit|[CF])|celsius|fahrenheit|kelvin"
_DATUM = (
    r"[ _+]*(?:a\.?m?\.?s\.?l\.?|msl|nap|taw|ahd|aod|(?-i:OD)|ngf|nh?n|bg[ls]|btoc|n[ag]vd ?\d*|"
    r"(?<= )(?:above|below|relative|over|boven|t\.?o\.?v|ü|über)\b.*)"
)
UNIT_WORD = r"(?:units?|uom|eenheid|(?:ma(?:ss|ß))?einheit(?:en)?|unit[éeà]s?|unidad(?:es?)?|enhe[td]|jednostka)"
_AT_END = re.compile(
    r"(?i)(?!(?<=flow|flux) in$)(?:[_ ,:/-]+|\s+in\s+)"
    rf"((?:(?:{_FACTOR})?(?:{_CLEAR_LENGTH}|in\.?)|(?-i:m))(?:{_PER}|{_INVERSE}|{_WATER_COLUMN}|{_DATUM})?"
    rf"|(?-i:s|min|h|hr|hours|d|days)|{_PRESSURE}|pf|{_DEGREES}|(?-i:m[AV])|cfs|gpm|(?:m[3³]|ft[3³]|m?l)(?:{_PER}))"
    r"(?:_(?:tot|total|sum|avg))?[\s*.†]*$"
)
# The units that no word of a sentence is mistaken for, with whatever divides or scales them.
_IN_PROSE = re.compile(
    rf"(?i){_WORD_START}(?<!hh:)(?<![yd][-/.])(?:{_FACTOR})?(?:{_PRESSURE}|{_DEGREES}|{_SIGNAL}|(?-i:pF)|%|per ?cent|"
    r"(?<=[(\[])(?-i:[CFK])(?=[)\]])|cfs|gpm|cumecs?|"
    r"(?:second|minute|hour|day)s|(?<=[(\[ ])(?-i:s|min|h|d)(?= ?[)\]]|$)|"
    rf"(?:(?:cubic )?(?:{_CLEAR_LENGTH}|(?:deci|kilo)met(?:er|re)s?|dm|foot|yards|fathoms|lit(?:er|re)s|gallons"
    r"|(?-i:m))|(?-i:in)(?=\.? ?(?:$|[/,;)\]]|per |h2o))|(?:m?l|k[gm]|[km]?[jw])(?=/| m-2))"
    rf"(?:\^?[23²³])?(?:{_WATER_COLUMN})?(?:(?: ?/ ?| per | an? (?=hour|day))(?:\d+ ?|square |time )?[\w^²]+|"
    rf"[ .][a-z]+\^?(?:-\d|⁻[¹²]))*){_WORD_END}(?: ?[x×*/] ?10+\b)?"
)
# Elsewhere in a heading, "in" and "m" may be words, and "30 cm" is the depth of a sensor.
_WITHIN = re.compile(rf"(?i){_WORD_START}(?<!\d[ _])((?:{_FACTOR})?(?:{_CLEAR_LENGTH})(?:{_PER})?){_WORD_END}")
_JOINED = re.compile(r"(?<=[a-z])(MM|CM)$")
_OTHER_UNITS = re.compile(
    rf"(?i)[-%‰°º]|[°ºo]?[CFK]|(0\.1 )?({_DEGREES})|pf|{_SIGNAL}|(?-i:V)|nr|"
    r"[kM]?[JW](-?hr?)?( ?/| m-2).*|ly/day|mph|vol ?%|% ?vol|[ymd]{2,4}([-/. ]?[ymd]{2,4}){2}.*"
)
_SPELLINGS = [
    (rf"^({_CLEAR_LENGTH}|m|in)(?:{_WATER_COLUMN}|{_DATUM})$", r"\1"),
    (r"(/| per )(time ?)?(step|interval|row|period)$", ""),
    (r"^cubic ([a-z]+)", r"\g<1>3"),
    (r"^(u\.?s\.? )?survey (?=f)", ""),
    (r"^zenti", "centi"),
    (r"mètre", "metre"),
    (r"^cumecs?$", "m3/s"),
    (r"^per ?cent$", "%"),
    (r" an? (hour|day)$", r"/\1"),
]


class Pressure(NamedTuple):
    kilopascals: float
    kind: str
    """"absolute" or "gauge" if the unit says so, and otherwise "pressure"."""


class Mention(NamedTuple):
    unit: str
    start: int
    end: int


class Heading(NamedTuple):
    name: str
    unit: str | None = None
    rest: str = ""
    """Words that are neither."""
    unknown: str | None = None
    """Text in brackets that is no unit, where there is no other."""


def normalised(name: str) -> str:
    """A heading without the differences that a reader would not notice."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().replace("_", " ").split())


def words(text: str) -> list[str]:
    """In lower case, with those of a name such as MeasureUnitCode apart."""
    return re.findall(r"[^\W_]+", normalised(re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", " ", text)))


def as_pressure(unit: str) -> Pressure | None:
    parts = re.fullmatch(r"(?i)(.*?)(?:(?<=psi|bar|kpa)([ag])|[ _/]?\(?(abs(?:olute)?|gauge|gage)\)?)?", unit, re.S)
    assert parts
    try:
        factor, plain = units.split_factor(parts[1])
    except ValueError:
        return None
    size = units.kilopascals(plain)
    kind = {"a": "absolute", "g": "gauge"}.get((parts[2] or parts[3] or " ")[0].lower(), "pressure")
    return Pressure(factor * size, kind) if size and factor else None


def is_signal(unit: str) -> bool:
    """Whether it is a unit of a sensor's raw output."""
    return bool(re.fullmatch(f"{_SIGNAL}|(?-i:V)", unit, re.IGNORECASE))


def is_name(text: str) -> bool:
    """Whether what is called a "unit" is a plot, a logger or a stratum, such as B, PZ-3 or Upper Chalk."""
    return bool(re.fullmatch(r"[A-Z](\w*[- ]?\d+|[a-z]+[a-rt-z]( \w+)*)?", text)) and not (
        as_unit(text) or any(map(is_clear_unit, text.split()))
    )


def is_clear_unit(text: str) -> bool:
    """Whether a cell is a unit that would hardly be a flag or a name."""
    return bool(_IN_PROSE.fullmatch(text) or re.fullmatch(rf"(?i)(?:{_CLEAR_LENGTH}|m){_DATUM}", text))


@lru_cache(maxsize=4096)
def as_unit(text: str) -> str | None:
    """A unit as `units.size` reads it, from the ways that headings spell one. None if the text is no unit."""
    text = re.sub(r"(?i)^(in|units?:?) (?=[^\W]|°)(?!per |(s|h|hr|d|day)-1)", "", text.strip("()[]{} "))
    if as_pressure(text) and not re.match(r"[1-9]", text):
        return text
    for spelling, plain in _SPELLINGS:
        text = re.sub(spelling, plain, text, flags=re.IGNORECASE)
    text = re.sub(r"(?i)^(tenths?|tiende)([ _]of)?([ _]an?)?[ _]|^1/10(?!0) ?", "0.1 ", text)
    text = re.sub(r"(?i)^hundredths?([ _]of)?([ _]an?)?[ _]|^1/100 ?", "0.01 ", text)
    text = re.sub(r"(?i)_per_|_", "/", re.sub(r"(?<=\d)_|_(?=\w+-1)", " ", text))
    text = re.sub(r'(?i)^(0\.0*1 ?)?(in\.|"|″)', r"\1in", text)
    for names, unit in _FOREIGN_TIMES.items():
        text = re.sub(rf"(?i)(/ ?| per )({names})$", f"/{unit}", text)
    # "30 cm" and "0.5 m" are depths of sensors.
    if re.match(r"[\d.]", text) and not re.match(r"0[.,]0*1 ?(?!m$|\d)|1 ?/", text):
        return None
    text = re.sub(r"(?i)^kg(/m\^?[2²]| ?m\^?-2)", "mm", text)  # of water
    return text if text and (units.is_scaled_unit(text) or as_pressure(text) or _OTHER_UNITS.fullmatch(text)) else None


def read_heading(text: str) -> Heading:
    """Such as `rain (mm)`, `Rain [0.1 mm] daily`, `rain_mm_per_h` or `Rain in inches`."""
    brackets = list(_BRACKETS.finditer(text))
    bare = text.lower() if text.isupper() else text
    outside = _BRACKETS.sub(lambda each: " " * len(each[0]), bare)
    places = [*reversed(brackets), _AT_END.search(outside), _JOINED.search(text)]
    places.append(_WITHIN.search(bare) if re.search(r"[ _,]", bare.strip()) else None)
    candidates = [(each, as_unit(each[1])) for each in places if each and each[1] != "-"]
    # A depth per something that is no time, such as mm/tip, is kept, so that it is refused.
    candidates = [
        (each, unit or each[1]) for each, unit in candidates if unit or (each not in brackets and "/" in each[1])
    ]
    # In "rain (mm) (24 h)" the time only describes the interval.
    candidates.sort(key=lambda pair: units.is_scaled_unit(pair[1] or "", units.TIME))
    found, unit = candidates[0] if candidates else (None, None)
    if not found or not unit:
        last = brackets[-1] if brackets else None
        return Heading(text[: last.start()].strip(), unknown=last[1].strip("- ") or None) if last else Heading(text)
    before, after = text[: found.start()], text[found.end() :]
    if (per := re.match(rf"(?i)(?:{_PER}){_WORD_END}", after)) and (rate := as_unit(unit + per[0])):
        unit, after = rate, after[per.end() :]
    before, after = re.sub(r"\sin$", "", before.strip(" _,:([")), after.lstrip(" _,:.†)]").rstrip(" _,:*.†)]")
    return Heading(before or after, unit, after if before else "")


def mentions(note: str) -> list[Mention]:
    """The units in a line of prose, but not those of quantities such as "30 cm"."""
    text = note.lower() if note.isupper() else note
    found = [
        Mention(as_unit(each[0]) or each[0], *each.span())
        for each in _IN_PROSE.finditer(text)
        if not re.search(r"\d[ _-]?$|[<>±] ?$", text[: each.start()]) and not re.match(r"(?i)mm/[dy]{2}", each[0])
    ]
    rare = None if found else re.search(r"(?:\bin |[(\[])([^\W\d]{5,})\W*$", text)
    unit = rare and as_unit(rare[1])
    return [Mention(unit, *rare.span(1))] if rare and unit and units.is_unit(unit, units.LENGTH) else found


def unit_in_note(note: str) -> str | None:
    """The unit in a line that describes a column, such as "daily precipitation (in 0.1 mm)"."""
    found = [unit for each in _BRACKETS.findall(note) if (unit := as_unit(each))]
    found += [each.unit for each in mentions(note)]
    # In "rain (24 h) in mm" and "rain of two days in mm", the time only describes the interval.
    return min(found, key=lambda unit: units.is_scaled_unit(unit, units.TIME), default=None)
