"""Reports as single HTML files that need nothing else to open, and a solution's view in a notebook."""

import base64
import io
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from fem_seepage.case.schema.case import Case
from fem_seepage.output.calculation import Calculation
from fem_seepage.output.inputs import inputs
from fem_seepage.output.records import record_tables
from fem_seepage.output.summary_tables import accuracy_table, tables
from fem_seepage.output.textures import texture_tables
from fem_seepage.output.wording import Table
from fem_seepage.post.safety.verdicts import is_lifted
from fem_seepage.soils import water
from fem_seepage.version import __version__

if TYPE_CHECKING:
    from matplotlib.figure import Figure

__all__ = ["Picture", "inputs", "notebook_view", "page", "run_report"]


@dataclass(frozen=True)
class Picture:
    caption: str
    png: str
    """In base 64."""

    @classmethod
    def of_file(cls, caption: str, path: Path) -> Self:
        return cls(caption, base64.b64encode(path.read_bytes()).decode())

    @classmethod
    def of_figure(cls, caption: str, figure: "Figure", dpi: int = 170) -> Self:
        from fem_seepage.output.plots.style import save_figure

        picture = io.BytesIO()
        save_figure(figure, picture, dpi=dpi)
        return cls(caption, base64.b64encode(picture.getvalue()).decode())


Part = Table | Picture | tuple[Calculation, Picture | None]


def _css_string(text: str) -> str:
    """Every character as its code, so that a user's text can end neither the string nor the style."""
    return "".join(f"\\{ord(character):06x}" for character in text)


def _render(template: str, **values: Any) -> str:
    from jinja2 import Environment, PackageLoader, StrictUndefined

    pages = Environment(loader=PackageLoader("fem_seepage.output", "pages"), autoescape=True, undefined=StrictUndefined)
    pages.filters["css_string"] = _css_string
    return pages.get_template(template).render(version=__version__, **values)


def page(title: str, lead: str, warnings: list[str], pictures: Mapping[str, Path], blocks: list[Table]) -> str:
    """The first table comes before the pictures, and the rest after them."""
    parts = [*blocks[:1], *(Picture.of_file(*each) for each in pictures.items()), *blocks[1:]]
    return _render("report.html", title=title, lead=lead, warnings=warnings, parts=parts, head={}, outcome=None)


def _head(case: Case) -> dict[str, str]:
    """With blanks to fill in by hand, if the case has a project or a check to sign for."""
    if not (case.project or case.safety):
        return {}
    given = case.project.model_dump() if case.project else {}
    labels = {"name": "Project", "number": "Number", "revision": "Revision"}
    labels |= {"author": "Author", "checker": "Checker", "date": "Date"}
    return {label: given.get(key) or "" for key, label in labels.items()}


def _outcome(summary: Mapping[str, Any]) -> tuple[bool, str] | None:
    """Whether all is well, and a line that says so."""
    judged = {name: check["passes"] for name, check in summary.get("safety", {}).items() if "passes" in check}
    failed = [name for name, passes in judged.items() if not passes]
    if failed:
        text = f"{len(failed)} of {len(judged)} checks with a required factor do not pass" if len(judged) > 1 else ""
        return False, f"{text or 'This check does not pass'}: {', '.join(failed)}."
    if is_lifted(summary):
        return False, "The section fails: its effective stress is negative."
    return (True, f"Every check with a required factor passes: {', '.join(judged)}.") if judged else None


def run_report(
    case: Case,
    summary: Mapping[str, Any],
    parts: Sequence[Part],
    mesh: Picture | None = None,
    as_read: Sequence[Table] = (),
    observed: Sequence[Mapping[str, Any]] = (),
) -> str:
    """A calculation sheet.

    Args:
        parts: the figures and calculations that follow the headline.
        as_read: tables of what was read from the case's files.
        observed: the records of its observations.
    """
    lead = (
        f"Model: {case.model.kind}. Lengths are in {case.units.length} and times in {case.units.time}. "
        "Flow is positive into the soil."
    )
    lead += " Flows are for one whole spacing." * ("drainage" in summary)
    lead += f" Water weighs {water.UNIT_WEIGHT} kN/m³." * ("effective_stress" in summary)
    headline, *details = tables(case, summary, months=True)
    checking = [accuracy_table(case, summary), *filter(None, [mesh]), *as_read]
    read = [*record_tables([*case.records, *observed]), *texture_tables(case)]
    return _render(
        "report.html",
        title=case.title or "Seepage analysis",
        lead=lead,
        warnings=summary["warnings"],
        parts=[headline, *parts, *details, *checking, *read, inputs(case)],
        head=_head(case),
        outcome=_outcome(summary),
    )


def notebook_view(case: Case, summary: Mapping[str, Any], figure: "Figure") -> str:
    picture = Picture.of_figure("", figure, dpi=110).png
    return _render("notebook.html", warnings=summary["warnings"], table=tables(case, summary)[0], picture=picture)
