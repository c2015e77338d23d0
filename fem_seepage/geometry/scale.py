"""From a file's coordinates to true ones, and doubts about a size that no section has."""

import numpy as np

from fem_seepage.arrays import Floats
from fem_seepage.case import units
from fem_seepage.case.schema.case import Case
from fem_seepage.case.schema.geometry import File
from fem_seepage.errors import CaseError
from fem_seepage.geometry.contents import FileContents

DOUBTFUL_HEIGHT, ABSURD_HEIGHT = 1000, 2000
"""In metres. Only a model of a whole basin is so tall, while any section drawn in millimetres is."""


def unit_size(case: Case, unit: str | None) -> float:
    """Of a unit of length, in the case's."""
    with units.working_in(case.units.length, case.units.time):
        return units.to_number(f"1 {unit or ''}", units.LENGTH)


def true_scale(case: Case, file: File) -> Floats:
    """The factors on the file's x and z that give true coordinates in the case's unit."""
    size = unit_size(case, file.length_unit)
    return np.array([size, size / (file.vertical_exaggeration or 1)])


def check_extent(case: Case, file: File, points: Floats, stated: str | None, contents: FileContents) -> None:
    """`points` are the section's true coordinates, and `stated` is the unit that the file says it is in."""
    (left, bottom), (width, height) = points.min(axis=0), np.ptp(points, axis=0)
    if file.axisymmetric and left < -1e-9 * width:
        raise CaseError(f"geometry.axisymmetric: x is the radius, but {file.path} reaches x = {left:g}.")
    if file.length_unit:
        return
    length, metres = case.units.length, height / case.units.metre
    if stated and not np.isclose(unit_size(case, stated), 1, rtol=1e-5):
        contents.warn(
            f"The drawing says that it is in {stated}, but was read in {length}. "
            f'Set geometry.length_unit = "{stated}", or "{length}" if it is wrong.'
        )
    elif metres > DOUBTFUL_HEIGHT:
        doubt = (
            f"read in {length}, the section is {width:g} wide and {height:g} high. It is probably in millimetres: "
            f'set geometry.length_unit = "mm", or "{length}" if it is that large.'
        )
        levels = _levels(case)
        # Water that stands nowhere near the top of so tall a section shows that the two differ in unit.
        if not stated and metres >= ABSURD_HEIGHT and levels and max(levels) < bottom + height / 10:
            contents.refuse(doubt)
        else:
            contents.warn(doubt[0].upper() + doubt[1:])


def _levels(case: Case) -> list[float]:
    levels = (each.at(0).given_level for each in case.boundary.values())
    return [level for level in levels if level is not None]
