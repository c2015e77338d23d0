"""Decide which soil fills each layer, zone and region."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from fem_seepage.arrays import Ints
from fem_seepage.case.schema.condition import Condition
from fem_seepage.case.schema.geometry import Zone
from fem_seepage.case.schema.soil import Soil
from fem_seepage.errors import CaseError, suggest
from fem_seepage.geometry.section import Points, Region

_END_EFFECT = 1e-3
"""The share of the tolerance that cutting off the far field may use."""


def box(left: float, right: float, bottom: float, top: float) -> Points:
    return [(left, bottom), (right, bottom), (right, top), (left, top)]


def _claims(soils: Sequence[Soil], regions: Sequence[str]) -> dict[str, int]:
    """The regions that soils ask for, by listing them or by bearing their name."""
    claims: dict[str, int] = {}
    for index, soil in enumerate(soils):
        own = [soil.name] if soil.name in regions else []
        for region in own if soil.regions is None else soil.regions:
            key = f"soil.{soil.name}.regions"
            if region != "*" and region not in regions:
                raise CaseError(f"{key}: there is no region '{region}'. {suggest(region, regions)}")
            if claims.setdefault(region, index) != index:
                raise CaseError(f"{key}: soil '{soils[claims[region]].name}' fills '{region}' too. Keep one.")
    return claims


def fills_the_rest(soils: Sequence[Soil]) -> bool:
    """Whether a soil takes the regions that are left: one with regions = "*", or a lone one with no name."""
    lone = len(soils) == 1 and soils[0].regions is None and soils[0].name in ("soil", soils[0].texture)
    return lone or any("*" in (soil.regions or []) for soil in soils)


def fill_regions(soils: Sequence[Soil], regions: Sequence[str]) -> list[int]:
    return list(fill_groups(soils, {name: np.array([index]) for index, name in enumerate(regions)}, regions).tolist())


def fill_groups(soils: Sequence[Soil], groups: Mapping[str, Ints], regions: Sequence[str]) -> Ints:
    """The soil of each cell. `groups` lists the cells of each region, under each name that it goes by."""
    claims = _claims(soils, list(groups))
    if not claims and fills_the_rest(soils):
        claims = {"*": 0}
    for index, soil in enumerate(soils):
        if soil.thickness is not None:
            raise CaseError(
                f"soil.{soil.name}.thickness = {soil.thickness:g}: only a template has layers. Leave it out."
            )
        if index not in claims.values():
            raise CaseError(
                f"soil.{soil.name} fills no region. Name it after one, or give it regions = [...] or "
                f'regions = "*". {suggest(soil.name, regions)}'
            )
    filled = np.full(1 + max(cells.max(initial=0) for cells in groups.values()), -1)
    for name, index in claims.items():
        if name != "*":
            if others := set(filled[groups[name]].tolist()) - {-1, index}:
                raise CaseError(
                    f"soil.{soils[index].name}: soil '{soils[min(others)].name}' fills part of region '{name}' too. "
                    "Keep one."
                )
            if not len(groups[name]):
                raise CaseError(f"soil.{soils[index].name}: region '{name}' is empty.")
            filled[groups[name]] = index
    filled[filled < 0] = claims.get("*", -1)
    for region in regions:
        if (filled[groups[region]] < 0).any():
            raise CaseError(f"geometry: region '{region}' has no soil. Add a [[soil]] named '{region}'.")
    return filled


class Profile:
    """The soils of a template: those that fill its zones, and the rest as layers from the top down."""

    def __init__(self, soils: Sequence[Soil], depth: float, **zones: Zone | None) -> None:
        self.soils = soils
        present = {name: zone for name, zone in zones.items() if zone}
        self.zones = _claims(soils, list(present))
        self.zones.pop("*", None)
        names = [soil.name for soil in soils]
        for name, zone in present.items():
            if zone.soil in names:
                self.zones[name] = names.index(zone.soil)
            elif zone.soil is not None:
                key = "soil" if name == "levee" else f"{name}.soil"
                raise CaseError(f'geometry.{key} = "{zone.soil}": no such soil. {suggest(zone.soil, names)}')
            elif name == "levee" and name not in self.zones:
                raise CaseError("geometry: the levee has no soil. Add a [[soil]] named 'levee', or impermeable = true.")
            elif name not in self.zones and name != "foundation":
                raise CaseError(f"geometry.{name} has no soil. Add a [[soil]] named '{name}'.")
        layers = [i for i, soil in enumerate(soils) if i not in self.zones.values() or soil.thickness]
        if not layers and len(soils) > 1:
            raise CaseError("soil: every soil fills a zone, and none is left for the rest. Add a [[soil]].")
        self.layers = self._stack(layers or [0], depth)

    def _stack(self, layers: list[int], depth: float) -> list[tuple[int, float, float]]:
        """Each layer's soil, bottom and top."""
        stack, top = [], depth
        for index in layers:
            soil, last = self.soils[index], index == layers[-1]
            key = f"soil.{soil.name}.thickness"
            if soil.thickness is None and not last:
                raise CaseError(f"{key}: missing. Every layer but the last needs one.")
            bottom = top - (soil.thickness or top)
            if last and abs(bottom) > 1e-9 * depth:
                raise CaseError(
                    f"{key} = {soil.thickness:g}: the last layer reaches the base, {top:g} below its top. "
                    "Leave its thickness out."
                )
            if not last and bottom <= 1e-9 * depth:
                raise CaseError(
                    f"{key} = {soil.thickness:g}: leaves no room for the layers below. Keep it under {top:g}."
                )
            stack.append((index, 0.0 if last else bottom, top))
            top = bottom
        return stack

    @property
    def strata(self) -> list[tuple[Soil, float]]:
        """Each layer's soil and thickness."""
        return [(self.soils[index], top - bottom) for index, bottom, top in self.layers]

    def regions(self, left: float, right: float) -> list[Region]:
        return [
            Region(self.soils[index].name, box(left, right, bottom, top), index) for index, bottom, top in self.layers
        ]


def far_field_length(layers: Iterable[tuple[Soil, float]], tolerance: float) -> float:
    """How far ground under open water must run on for its end not to matter.

    A disturbance dies away at least as fast as exp(-x/length), where length squared is the transmissivity
    times the vertical resistance, and its effect on the discharge twice as fast. That length is the leakage factor
    of a leaky aquifer. `layers` are soils with their thicknesses.
    """
    tensors, thickness = zip(*((soil.conductivity, thick) for soil, thick in layers), strict=True)
    along = np.dot(thickness, [k[0, 0] for k in tensors])
    across = np.dot(thickness, [1 / k[1, 1] for k in tensors])
    return float(np.sqrt(along * across) * np.log(1 / (_END_EFFECT * tolerance)) / 2)


def check_open_ends(ends: Iterable[str], boundaries: Mapping[str, Condition], extent: float | None) -> None:
    """The default extent is one at which the ends do not matter, which is not so once water crosses them."""
    for name in ends:
        if extent is None and name in boundaries and not boundaries[name].closed:
            raise CaseError(f"boundary.{name}: the answer depends on how far away it is. Give geometry.extent.")
