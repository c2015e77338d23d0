"""From a Section to a Mesh, and refinement that keeps its names and circles."""

from fem_seepage.case.schema import Case
from fem_seepage.geometry import build_section
from fem_seepage.geometry.section import Section


def section_of(case: Case) -> Section:
    return build_section(case)
