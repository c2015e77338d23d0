"""Draw users' names in any script, with the fonts that the machine has."""

import logging
import re
import textwrap
from collections.abc import Iterator
from contextlib import suppress
from functools import cache

from matplotlib import font_manager
from matplotlib.axes import Axes
from matplotlib.figure import Figure, FigureBase
from matplotlib.ft2font import FT2Font
from matplotlib.text import Text

NO_FONT = "Letters that no installed font has are drawn as their Unicode numbers. Install one, such as Noto Sans CJK."
_NOT_FOR_TEXT = re.compile(r"(?i)last ?resort|emoji|^cm\w+10$|adobe blank")
"""These claim letters that they draw as something else."""


@cache
def _letters_of(path: str) -> frozenset[str]:
    return frozenset(map(chr, FT2Font(path).get_charmap()))


@cache
def _installed() -> list[font_manager.FontEntry]:
    """Upright fonts of ordinary weight come first, and of those the ones without serifs."""
    manager = font_manager.fontManager
    # Few of them have a bold face, which is nothing that a user need hear of.
    logging.getLogger(font_manager.__name__).addFilter(lambda record: "font weight" not in str(record.msg))
    # matplotlib keeps the list from its first use, which misses a font that was installed since.
    for path in sorted(set(font_manager.findSystemFonts()) - {font.fname for font in manager.ttflist}):
        with suppress(Exception):  # a font can be unreadable in many ways
            manager.addfont(path)

    def rank(font: font_manager.FontEntry) -> tuple[bool, bool, bool, str]:
        plain = re.search(r"(?i)sans|hei|gothic|pingfang|\bui\b", font.name) and "mono" not in font.name.lower()
        return font.style != "normal", font.weight not in (400, "normal"), not plain, font.name

    return sorted((font for font in manager.ttflist if not _NOT_FOR_TEXT.search(font.name)), key=rank)


@cache
def _family_with(letter: str) -> str | None:
    for font in _installed():
        with suppress(OSError, RuntimeError):
            if (face := FT2Font(font.fname)).scalable and face.get_char_index(ord(letter)):
                return font.name
    return None


def _lacking(text: Text) -> list[str]:
    if text.get_text().isascii():
        return []
    own = _letters_of(font_manager.findfont(text.get_fontproperties()))
    return [each for each in dict.fromkeys(text.get_text()) if each not in own and each.isprintable()]


def _texts(figure: FigureBase) -> Iterator[Text]:
    for ax in figure.findobj(Axes):
        # Ticks get their labels only when asked for them.
        ax.get_xticklabels(), ax.get_yticklabels()
    return (text for text in figure.findobj(Text) if _lacking(text))


def add_fonts(figure: FigureBase) -> None:
    """Give each text the further fonts that its letters need."""
    for text in _texts(figure):
        families = [*text.get_fontfamily(), *filter(None, map(_family_with, _lacking(text)))]
        text.set_fontfamily(list(dict.fromkeys(families)))


def _spelt(text: Text) -> str:
    missing = "".join(each for each in _lacking(text) if not _family_with(each))
    if not missing:
        return text.get_text()

    def numbers(run: re.Match[str]) -> str:
        return textwrap.fill(f"[U+{' '.join(f'{ord(each):04X}' for each in run[0])}]", 45)

    # matplotlib's own wrapping fails in a legend that is being laid out.
    lines = re.sub(f"[{re.escape(missing)}]+", numbers, text.get_text()).split("\n")
    return "\n".join(textwrap.fill(line, 95) for line in lines)


@cache
def _warn_once() -> None:
    logging.getLogger("fem_seepage").warning("Warning: in the figures, %s", NO_FONT[0].lower() + NO_FONT[1:])


def make_legible(figure: Figure) -> None:
    """As `add_fonts`. Letters that no font has become numbers, which tell names apart as boxes would not."""
    add_fonts(figure)
    unreadable = {text: spelt for text in _texts(figure) if (spelt := _spelt(text)) != text.get_text()}
    if not unreadable:
        return
    for axis in (axis for ax in figure.axes for axis in (ax.xaxis, ax.yaxis)):
        labels = axis.get_ticklabels()
        if any(label in unreadable for label in labels):
            axis.set_ticks(axis.get_majorticklocs(), [unreadable.get(label, label.get_text()) for label in labels])
    for text, spelt in unreadable.items():
        text.set_text(spelt)
    if not any(text.get_text() == NO_FONT for text in figure.texts):
        figure.text(0.998, 0.002, NO_FONT, ha="right", va="bottom", fontsize=6, color="0.3")
    _warn_once()
