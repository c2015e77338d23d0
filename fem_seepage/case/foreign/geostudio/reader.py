"""A project's analysis as a case, with its parents and its stored results."""

from contextlib import closing
from itertools import pairwise
from pathlib import Path
from typing import Any

from fem_seepage.case.foreign.geostudio.analysis import Analysis, analyses_of, choose, with_parents
from fem_seepage.case.foreign.geostudio.archive import Archive
from fem_seepage.case.foreign.geostudio.elements import Unreadable
from fem_seepage.case.foreign.geostudio.results import results_folder, stored_heads
from fem_seepage.case.foreign.geostudio.section import Section
from fem_seepage.case.foreign.project import Project, StoredHeads
from fem_seepage.errors import CaseError

_COMMENTS = {
    "geometry.regions": "Numbered as in the project.",
    "geometry.lines": "Where each boundary condition acts. Other edges are closed.",
    "geometry.walls": "Lines inside the soil on which the head is fixed.",
    "time.outputs": "The steps that the analysis saves.",
    "time.initial": "The state at time 0.",
}


def read_gsz(path: Path, name: str | None) -> Project:
    try:
        with closing(Archive(path)) as archive:
            return _project(archive, name, path.stem)
    except Unreadable as error:
        raise CaseError(f"{path}: {error}.") from None


def _project(archive: Archive, name: str | None, stem: str) -> Project:
    model = archive.model()
    analysis = choose(analyses := analyses_of(model), name)
    others = ", ".join(f"'{each.name}'" for each in analyses if each.is_seepage and each is not analysis)
    if others and name is None:
        analysis.notes.append(f"This is the first analysis, '{analysis.name}'. With --analysis, choose from: {others}.")
    try:
        sections = _sections(analysis)
    except Unreadable as error:
        raise Unreadable(f"{error}. Its other analyses of seepage are {others}" if others else error) from None
    own, *parents = sections
    title = f"{model.child('FileInfo').text('Title') or stem}: {analysis.name}"
    tables, comments = {"title": title, **own.tables}, _COMMENTS | own.comments
    for parent in parents:
        tables.setdefault("parent", {})[parent.analysis.name] = _differences(parent.tables, own.tables)
        key = f"parent.{parent.analysis.name}"
        if parent.tables["soil"] != own.tables["soil"]:
            analysis.notes.append(f"The parent has soils of its own, under {key}.soil. Change a soil in both places.")
        comments |= {f"{key}.{each}": text for each, text in parent.comments.items()}
        comments[key] = "Solved first. It has this case's geometry, soils and model, but for what is given below."
    if analysis.transient and analysis.start:
        start = f"{analysis.start / analysis.units.seconds:.8g} {analysis.units.time}"
        analysis.notes.append(f"Times count from the start of the analysis, which is {start} in the project.")
    if own.tables["geometry"]["axisymmetric"]:
        analysis.notes.append("Flows are for the whole circle, whatever the project's central angle.")
    heads = _heads(archive, sections)
    left_out = [
        *analysis.left_out,
        *(f"The {each.element.text('Kind')} analysis '{each.name}'" for each in analyses if not each.is_seepage),
        "SEEP/W's mesh, time steps and convergence settings, since the tolerance sets those here",
    ]
    notes, left_out = list(dict.fromkeys(analysis.notes)), list(dict.fromkeys(left_out))
    return Project("SEEP/W", tables, comments, left_out, heads=heads, notes=notes)


def _sections(analysis: Analysis) -> list[Section]:
    """Its own, and then its parents'."""
    sections = [Section(each) for each in with_parents(analysis)]
    for later, earlier in pairwise(sections):
        if not later.shape.difference(earlier.shape.buffer(later.near)).is_empty:
            raise Unreadable(
                f"{later.analysis.subject} has soil that its parent has not. Its activation has no counterpart here"
            )
    return sections


def _differences(parent: dict[str, Any], own: dict[str, Any]) -> dict[str, Any]:
    """What a `[parent.NAME]` table has to give."""
    first, second = ({"lines": {}, "walls": {}} | each["geometry"] for each in (parent, own))
    geometry = {key: False if each is None else each for key, each in first.items() if each != second[key]}
    found = {key: parent[key] for key in ("model", "soil") if parent[key] != own[key]}
    return found | {"geometry": geometry or None, "boundary": parent["boundary"], "time": parent.get("time")}


def _heads(archive: Archive, sections: list[Section]) -> list[StoredHeads]:
    """Results that cannot be read change no answer, so they are only left out."""
    analysis = sections[0].analysis
    if not (folder := results_folder(archive, analysis)):
        analysis.notes.append("The project holds no results of this analysis.")
        return []
    try:
        heads = stored_heads(archive, folder, sections[0])
    except Unreadable as error:
        analysis.left_out.append(f"The stored results, since {error}")
        return []
    if _has_changed(archive, folder, sections):
        analysis.notes.append("The project was changed after it was solved, so its stored results may be out of date.")
    return heads


def _has_changed(archive: Archive, folder: str, sections: list[Section]) -> bool:
    """By the copy of the model that is kept with the results, if there is one."""
    if not any(name.lower().endswith(".xml") for name in archive.names if name.startswith(folder)):
        return False
    try:
        solved = _sections(choose(analyses_of(archive.model(folder)), sections[0].analysis.name))
    except (Unreadable, CaseError):
        return True
    return [each.tables for each in solved] != [each.tables for each in sections]
