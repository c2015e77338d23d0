"""Names in scripts that matplotlib's own font lacks."""

import io

import numpy as np
import pytest
from fontTools.fontBuilder import FontBuilder
from fontTools.pens.ttGlyphPen import TTGlyphPen
from matplotlib import font_manager
from matplotlib.figure import Figure
from matplotlib.image import imread

from fem_seepage.output.plots import fonts
from fem_seepage.output.plots.style import save_figure

pytestmark = pytest.mark.filterwarnings("error")
CLAY, SAND = "黏", "砂"


@pytest.fixture
def machine(tmp_path, monkeypatch):
    """One whose only font for Chinese was installed after matplotlib made its list. It draws CLAY as a full square."""
    pen, builder = TTGlyphPen(None), FontBuilder(1000, isTTF=True)
    pen.moveTo((0, 0))
    for corner in ((0, 1000), (1000, 1000), (1000, 0)):
        pen.lineTo(corner)
    pen.closePath()
    builder.setupGlyphOrder([".notdef", "clay"])
    builder.setupCharacterMap({ord(CLAY): "clay"})
    builder.setupGlyf({".notdef": TTGlyphPen(None).glyph(), "clay": pen.glyph()})
    builder.setupHorizontalMetrics({".notdef": (1000, 0), "clay": (1000, 0)})
    builder.setupHorizontalHeader(ascent=1000, descent=0)
    builder.setupNameTable({"familyName": "Square", "styleName": "Regular"})
    builder.setupOS2()
    builder.setupPost()
    builder.save(tmp_path / "square.ttf")
    own = [font for font in font_manager.fontManager.ttflist if "mpl-data" in font.fname]
    monkeypatch.setattr(font_manager.fontManager, "ttflist", own)
    monkeypatch.setattr(font_manager, "findSystemFonts", lambda: [str(tmp_path / "square.ttf")])
    remembered = fonts._installed, fonts._family_with, fonts._warn_once
    for each in remembered:
        each.cache_clear()
    yield
    for each in remembered:
        each.cache_clear()


def test_a_letter_is_drawn_with_the_font_that_has_it(machine, caplog):
    figure, picture = Figure(figsize=(2, 2)), io.BytesIO()
    figure.text(0.2, 0.2, CLAY, fontsize=72, weight="bold")
    save_figure(figure, picture, dpi=50)
    picture.seek(0)
    assert np.sum(1 - imread(picture)[..., 0]) == pytest.approx(50**2, rel=0.05)
    assert not caplog.records


def test_a_letter_that_no_font_has_is_given_by_number_and_that_is_said(machine, caplog):
    figure = Figure(layout="constrained")
    ax = figure.add_subplot()
    ax.barh([f"{SAND} 1", CLAY], [1, 2], label=CLAY + SAND)
    legend = ax.legend(title=f"{SAND} and {SAND}")
    save_figure(figure, io.BytesIO(), dpi=30)
    assert [each.get_text() for each in ax.get_yticklabels()] == ["[U+7802] 1", CLAY]
    assert legend.get_texts()[0].get_text() == f"{CLAY}[U+7802]"
    assert [each.get_text() for each in figure.texts] == [fonts.NO_FONT]
    assert "Unicode numbers" in caplog.text
