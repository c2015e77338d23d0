"""The units that a file states outside its table: in titles, legends, blocks of keys and values, and footnotes."""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from fem_seepage.case import units
from fem_seepage.case.tables.headings import UNIT_WORD, as_unit, is_name, is_signal, mentions, unit_in_note, words
from fem_seepage.case.tables.layout import Note
from fem_seepage.case.tables.statements import Rank, Statement

_KEY = re.compile(
    rf"(?i)(?<![^\W_]){UNIT_WORD}(?:[ _]?(?:of[ _]?measure(?:ment)?s?|symbol|name|code|used))?"
    r"""(?: (?:of|for) (?P<of>[^:=,;]{1,30}?)(?= ?[:=,]))?(?:["')]? ?(?P<mark>[:=,]),? ?| (?:are |is )?(?:in )?)"""
)
_NEXT_KEY = re.compile(r"[;|]|(?:^|[ ,]+)[^\s,]+ ?[:=]")
_SYSTEM = re.compile(r"(?i)(metric|si|imperial|english|us customary|see|as|various|none|n/?a)\b.*|.*\d\d.*|\W*\w?\W*")
"""A value of the key "unit" that is no unit and hides none, such as a logger's number."""
_POSITION = re.compile(r"(?i)\b(?:col(?:umn)?|field)\.? ?(\d+)\b|\b(\d+)(?:st|nd|rd|th) (?:column|field)")
_LEAD = re.compile(r"(?i)(?:\b(?:in|en|as|is|are|units? of)|convert.* to|[:=,(\[]| [-\u2013])\W*$|^\W*$")
_OWNER_AFTER = re.compile(r"(?i)[)\]]? (?:(?:for|voor|für|pour) ([^,;.]+)|\(([^()]+)\))")
_MEASURE = re.compile(r"[)\]]? ?[:=,]? ?[-+]?\d[\d.,]*\s*(?:$|[;,|]|\w+ ?[:=])")
"""After a unit, as in "depth (m): 12", which gives one number and describes no column."""
_BLOCK = 6
"""A channel's name stands no more lines than this from its unit."""

_QUANTITIES = {
    "rain": r"rain\w*|precip\w*|prcp|niederschlag\w*|neerslag\w*|pluie|lluvia",
    "evaporation": r"evap\w*|p?et[0op]?|transpiration|verdamping|verdunstung",
    "level": r"\w*levels?|lvl|g?wl|stage|heads?|water table|ga?u?ge height|\w*stand(en)?|\w*peil|pegel|niveau|nivel",
    "pressure": r"press?(ures?|ion)?|druc?k",
    "depth": r"depths?|dtw",
    "suction": r"suctions?|tensions?|matric potential",
    "flow": r"discharges?|\w*flows?|abfluss|afvoer|debiet",
    "water content": r"theta|vwc|moisture|water contents?",
    "temperature": r"temp(eratures?)?|tm(in|ax)|t2m",
    "other weather": r"wind|snow|humidity|radiation",
}
_OF_THE_AIR = {"temperature", "other weather"}
_OF_WATER = {"level", "pressure", "depth", "suction"}
_ALL = re.compile(r"all|values?|data|readings?|measurements?|results?|lengths?|numbers|alle|werte|waarden|valeurs")
_PLAIN = re.compile(
    rf"{_ALL.pattern}|{UNIT_WORD}|notes?|nb|the|an?|and|is|are|was|were|in|en|as|of|to|\d+|columns?|fields?|below|above|"
    r"given|measured|recorded|reported|expressed|stated|logged|shown|listed|observed|here|this|file|table|"
    r"(dai|hour|month|week)ly|totals?|mean|average|sums?|amounts?|rates?|intensity|(ground)?water|river|pore|soil|"
    r"potential|reference|elapsed|time|timeseries|ts|parameter|variable|channel|series|record|identification|name|title|type|quantity|"
    r"abs(olute)?|minimum|maximum|" + "|".join(_QUANTITIES.values())
)
_OTHER_THING = re.compile(
    r"offset|range|accuracy|resolution|precision|error|uncertainty|threshold|limit|alarm|datum|altitude|elevation|"
    r"coordinates?|ground|surface|sea|snow|air|baro\w*|atmospheric|battery|sensor|cable|casing|screen|well|borehole|"
    r"height|diameter|installation|step|interval|zone|original\w*|previous\w*|former\w*|not|annual"
)
"""Words that make a note one about the station or the instrument."""
_PREPOSITION = re.compile(r"at|of|for|from|in|on|near|above|below|relative|since|by|with")


class Named(NamedTuple):
    """What the notes are matched with."""

    heading: str
    name: str
    measured: bool
    """Whether it holds readings, and not times, flags or the like."""
    varies: bool


Found = tuple[int | None, Statement]
"""The position of the column, or None for a statement about all of them."""


def quantities_in(text: str) -> set[str]:
    text = " ".join(words(text))
    return {name for name, pattern in _QUANTITIES.items() if re.search(rf"\b({pattern})\b", text)}


class NoteReader:
    """`spaced_legends`: whether a space alone may part a column's name from its description, as in agencies' files."""

    def __init__(self, notes: Sequence[Note], columns: Sequence[Named], spaced_legends: bool) -> None:
        self._notes, self._columns = _with_values_joined(notes), columns
        self._mark = r"\s*[=:]|,?\s" if spaced_legends else r"\s*[=:]"
        self._words = [words(each.name) for each in columns]
        self._quantities = [quantities_in(each.name) for each in columns]

    def statements(self) -> list[Found]:
        found: list[Found] = []
        unowned: dict[int, Statement] = {}
        for line, note in enumerate(self._notes):
            text, here = note.text, list[Found]()
            keys = list(_KEY.finditer(text))
            if not keys and (legend := self._legend(note)):
                here, text = [legend[0]], legend[1]
            for key in keys:
                keyed = self._keyed(note, key)
                if keyed and keyed[0][0] is None and len(keyed) == len(keys) == 1:
                    unowned[line] = keyed[0][1]
                else:
                    here += keyed
                text = "" if keyed else text
            here += self._prose(text, note)
            found += [(at, each._replace(doubt=_doubt(note)) if note.within else each) for at, each in here]
        return found + self._in_blocks(unowned)

    def _legend(self, note: Note) -> tuple[Found, str] | None:
        """From a line such as `RH = daily precipitation (in 0.1 mm)`, with what follows about other columns."""
        for at, column in enumerate(self._columns):
            if column.heading and (line := re.match(rf"{re.escape(column.heading)}(?:{self._mark})(.*)", note.text)):
                names = "|".join(re.escape(each.name) for each in self._columns if each.name and each is not column)
                end = re.search(rf"(?i)[,;.] ?(?:{names})\b| (?:{names}) ?[:=]", line[1]) if names else None
                own, rest = (line[1][: end.start()], line[1][end.start() :]) if end else (line[1], "")
                if unit := unit_in_note(own):
                    return (at, Statement(unit, f"the legend in {note.place}", Rank.LEGEND, column.measured)), rest
        return None

    def _keyed(self, note: Note, key: re.Match[str]) -> list[Found]:
        """From `Unit: ft`, `level_units = ft` or `Units, , mm, cm`."""
        value = _NEXT_KEY.split(note.text[key.end() :], maxsplit=1)[0].strip(" .")
        items = [each.strip("\"' ") for each in value.split(",")]
        known = [as_unit(each) for each in items]
        listed = all(unit or len(each) < 2 or each.isalpha() for each, unit in zip(items, known, strict=True))
        if listed and any(known[1:]):
            return list(self._listed(items, note))
        if not known[0] and any(at is not None for at, _ in self._prose(value, note)):
            return []
        said = mentions(value)
        leading = said[0].unit if len(said) == 1 and not value[: said[0].start].strip("\"'([ ") else None
        unit = known[0] or leading or (items[0] if units.is_scaled_unit(items[0]) else None)
        before = re.split(r"[;,|]", note.text[: key.start()])[-1]
        # Only a plain key is sure to be followed by a unit, known or not.
        plain = key["mark"] in (":", "=") or (key["mark"] and not key.start() and len(items) == 1)
        # In German every unit has a capital, and "units" are seldom one thing's name.
        named = is_name(items[0]) and re.match(r"(?i)unit( name)? ?[:=,]", key[0]) and not self._about(before)
        if not unit and (said or not plain or named or _SYSTEM.fullmatch(items[0])):
            return []
        statement = Statement(unit or items[0], note.place, Rank.NOTE)
        label = f"{re.split('[:=]', before)[-1]} {key['of'] or ''}"
        if owners := self._about(label) or self._about(before):
            return [
                (at, statement._replace(binding=self._columns[at].measured and sure, doubt=_doubt(note, sure)))
                for at, sure in owners
            ]
        # "Hydrologic unit", "Time units" and "Elevation units" are about something else.
        bare = re.search("[:=]", before) or (all(map(_PLAIN.fullmatch, words(label))) and words(label) != ["time"])
        return [(None, statement._replace(rank=Rank.GENERAL))] if bare and not quantities_in(label) else []

    def _listed(self, items: list[str], note: Note) -> Iterator[Found]:
        """A unit for each column, for each but the first, or for each column of readings."""
        every = range(len(self._columns))
        measured = [at for at in every if self._columns[at].measured]
        places = next((each for each in (every, every[1:], measured) if len(each) == len(items)), None)
        for index, item in enumerate(items):
            if unit := as_unit(item):
                rank = Rank.NOTE if places else Rank.GENERAL
                yield places[index] if places else None, Statement(unit, note.place, rank, binding=False)

    def _in_blocks(self, unowned: dict[int, Statement]) -> list[Found]:
        """A line such as `UNIT: ft` belongs to the channel that is named before it, or in some files after it."""
        lines = [-1, *unowned, len(self._notes)]
        before, after = (
            [self._owner(range(line + way, limit, way)[:_BLOCK]) for line, limit in zip(unowned, limits, strict=False)]
            for way, limits in ((-1, lines), (1, lines[2:]))
        )
        # Where both would do, each unit goes to the columns of its kind.
        one_way = before if not any(after) else after if not any(before) else None
        whole = [each for each in (before, after) if all(each)]
        owners = whole[0] if whole and whole[0] == whole[-1] else one_way or [[] for _ in unowned]
        found: list[Found] = []
        for (line, statement), owner in zip(unowned.items(), owners, strict=True):
            note, only = self._notes[line], len(unowned) == 1
            found += [(at, statement._replace(rank=Rank.NOTE, doubt=_doubt(note))) for at in owner if at is not None]
            if not owner:
                found.append((None, statement._replace(binding=statement.binding and only, doubt=_doubt(note))))
            elif only:
                # A title may name just one of the columns that the unit serves.
                found.append((None, statement._replace(binding=False, doubt=_doubt(note, sure=False))))
        return found

    def _owner(self, lines: range) -> list[int | None]:
        """The columns that the first of these lines to name a channel stands for. None for one that the table lacks."""
        for line in lines:
            text = re.split("[:=,]", self._notes[line].text.strip(":"))[-1]
            if found := [at for at, sure in self._about(text) if sure and self._columns[at].measured]:
                return [*found]
            if len(words(text)) == 1 and quantities_in(text):
                return [None]
        return []

    def _prose(self, text: str, note: Note) -> list[Found]:
        """From `Water level in feet above the datum`, or `rain (mm), stage (cm)`."""
        found: list[Found] = []
        reached = 0
        for mention in mentions(text):
            subject, rest = re.split(r"[;|]|\. (?=[A-Z])", text[reached : mention.start])[-1], text[mention.end :]
            led = _LEAD.search(subject)
            # "A water level meter" is an instrument, and "level: 0.1 ft" is a reading.
            ends = re.match(r"\W*$|[,;.]", rest) and not re.fullmatch(r"(?i)met(er|re)|foot|bar", mention.unit)
            scaled = mention.unit[0].isdigit() and not re.search(r"(?i)(\bin|\bof|\bas|[,(\[]) ?$", subject)
            if not (led or ends) or scaled or _MEASURE.match(rest) or _is_not_the_values(subject, rest):
                continue
            reached, alone = mention.end, not reached and not re.search(r"\w", rest)
            later = _OWNER_AFTER.match(rest)
            if later and not self._about(subject) and self._about(later[1] or later[2]):
                subject, reached = later[1] or later[2], mention.end + later.end()
            said, of_time = words(subject), units.is_scaled_unit(mention.unit, units.TIME)
            for at, sure in (owners := self._about(subject)):
                clear = sure and bool(led or _PLAIN.fullmatch(said[-1]) or said[-1:] == self._words[at][-1:])
                named = self._is_named(at, said) or is_signal(mention.unit)
                binding = self._columns[at].measured and (clear or is_signal(mention.unit)) and named and not of_time
                found.append((at, Statement(mention.unit, note.place, Rank.NOTE, binding, _doubt(note, clear))))
            plain = all(map(_PLAIN.fullmatch, said))
            general = any(map(_ALL.fullmatch, said if plain else said[:1])) or (alone and plain and len(said) < 3)
            if general and not (owners or quantities_in(subject) or any(map(_OTHER_THING.fullmatch, said))):
                found.append((None, Statement(mention.unit, note.place, Rank.GENERAL, False, _doubt(note, plain))))
        return found

    def _is_named(self, at: int, said: list[str]) -> bool:
        name = " ".join(self._words[at])
        if len(name) > 2:
            return bool(re.search(rf"\b{re.escape(name)}s?\b", " ".join(said)))
        # A name such as "a" or "h" may be a word, or a unit after its number.
        place = "^" if name in ("a", "an", "as", "at", "i", "in", "is", "no", "of", "on", "to") else r"(?<!\d )\b"
        return bool(name and re.search(rf"{place}{re.escape(name)}\b", " ".join(said)))

    def _about(self, subject: str) -> list[tuple[int, bool]]:
        """The columns that some words describe, each with whether that is sure."""
        if (position := _POSITION.search(subject)) and 0 < int(position[1] or position[2]) <= len(self._columns):
            return [(int(position[1] or position[2]) - 1, True)]
        said = words(re.sub(r"(?i)time ?series", "", subject))
        named = [at for at in range(len(self._columns)) if self._is_named(at, said)]
        named = [at for at in named if not any(set(self._words[at]) < set(self._words[other]) for other in named)]
        own = {word + plural for at in named for word in self._words[at] for plural in ("", "s")}
        # In "rain at Mill Farm", the words from "at" on do not change what is meant.
        first = next((index for index, word in enumerate(said) if word in own or quantities_in(word)), len(said))
        last = next((index for index in range(first, len(said)) if _PREPOSITION.fullmatch(said[index])), len(said))
        phrase = re.sub(r"ga?u?ge height|water table|air (?=temp)", " ", " ".join(said[:last])).split()
        extra = [word for word in phrase if word not in own and not _PLAIN.fullmatch(word)]
        # A code such as USGS's 121786_00065 can only be the column's.
        if coded := [at for at in named if re.search(r"\d{3}", self._columns[at].name) and self._columns[at].measured]:
            return [(at, True) for at in coded]
        if any(_OTHER_THING.fullmatch(word) for word in phrase if word not in own):
            return []
        found = [(at, not extra) for at in named]
        kinds = quantities_in(" ".join(said[:last]))
        measured = [at for at, each in enumerate(self._columns) if each.measured]
        covered = set().union(*(self._quantities[at] for at in named))
        alike = [at for at in measured if (kinds - covered) & self._quantities[at]]
        if alike or any(at in measured for at in named):
            plural = any(word.endswith("s") and quantities_in(word) for word in phrase)
            return found + [(at, not extra and (plural or len(alike) <= len(kinds))) for at in alike]
        # A column such as "value" or "PZ3" says nothing of itself. Several count only if they are numbered alike.
        vague = [at for at in measured if not self._quantities[at]]
        vague = vague or [at for at in measured if kinds & _OF_WATER and self._quantities[at] & _OF_WATER]
        vague = [at for at in vague if self._columns[at].varies] or vague
        stems = {re.sub(r"[\W\d_]", "", self._columns[at].name) for at in vague}
        if kinds - _OF_THE_AIR and len(stems) == 1:
            found += [(at, not (extra or self._quantities[at])) for at in vague]
        return found


def _is_not_the_values(before: str, after: str) -> bool:
    """Whether a unit is that of their rounding, or the one that they had before they were converted."""
    converted = re.match(r"(?i)\W*(and |but |then )*converted (in)?to\b", after)
    return bool(converted or re.search(r"(?i)\b(nearest|convert\w* from) $", before))


def _doubt(note: Note, sure: bool = True) -> str:
    if note.within:
        return f"as {note.place} says, though that stands among the rows"
    return "" if sure else f"which {note.place} seems to give for it"


def _with_values_joined(notes: Sequence[Note]) -> list[Note]:
    """Some loggers put a key's value on the next line."""
    joined: list[Note] = []
    for note in notes:
        if joined and re.fullmatch(rf"(?i).*{UNIT_WORD} ?:", joined[-1].text) and as_unit(note.text):
            joined[-1] = joined[-1]._replace(text=f"{joined[-1].text} {note.text}")
        else:
            joined.append(note)
    return joined
