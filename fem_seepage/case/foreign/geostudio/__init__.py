"""GeoStudio's .gsz projects: the analyses of SEEP/W."""

from pathlib import Path

from fem_seepage.case.foreign.project import Project


def is_project(path: Path) -> bool:
    return path.suffix.lower() == ".gsz"


def read(path: Path, analysis: str | None = None) -> Project:
    # Imported late, so that reading a case file does not wait for scipy and shapely.
    from fem_seepage.case.foreign.geostudio.reader import read_gsz

    return read_gsz(path, analysis)
