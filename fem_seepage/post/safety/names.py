"""Check the names that a case's safety checks and profiles use."""

import shapely

from fem_seepage.case.schema.safety import Exit, Heave
from fem_seepage.errors import CaseError, suggest
from fem_seepage.flow.problem import Problem


def require_known_names(problem: Problem) -> None:
    """Refuse a check or a profile that names what the section does not have. It needs no mesh."""
    section, case = problem.section, problem.case

    def known(key: str, name: str, what: str, names: list[str]) -> None:
        if name not in names:
            raise CaseError(f"{key}: there is no {what} '{name}'. {suggest(name, names)}")

    boundaries = list(section.boundaries)
    walls = [name for name, segments in section.boundaries.items() if section.cuts[segments].any()]
    for name, check in case.safety.items():
        key = f"safety.{name}"
        if isinstance(check, Heave):
            # A thick wall is a notch in the section, and so a boundary.
            known(f"{key}.wall", check.wall, "wall", boundaries if check.wall in boundaries else walls)
        elif isinstance(check, Exit):
            known(f"{key}.boundary", check.boundary, "boundary", boundaries)
            if problem.boundaries[check.boundary].closed:
                raise CaseError(f"{key}.boundary: '{check.boundary}' is closed, so no water leaves by it.")
        elif check.floor:
            known(f"{key}.floor", check.floor, "boundary", boundaries)
        else:
            known(f"{key}.soil", str(check.soil), "soil", [soil.name for soil in case.soil])
    for name, line in case.profiles.items():
        if isinstance(line, str):
            known(f"profiles.{name}", line, "wall or boundary", boundaries)
        elif not shapely.length(shapely.intersection(shapely.LineString(line), section.polygons)).any():
            raise CaseError(f"profiles.{name}: the line does not pass through the soil.")
