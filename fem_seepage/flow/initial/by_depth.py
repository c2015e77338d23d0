"""Pressure head or water content, given by depth below the ground."""

from dataclasses import dataclass

import numpy as np

from fem_seepage.arrays import Floats
from fem_seepage.case.schema.depth_profile import DepthProfile
from fem_seepage.errors import CaseError
from fem_seepage.flow.initial.given import Samples, drying_content, ground_above, points_in
from fem_seepage.flow.problem import Problem
from fem_seepage.meshing.mesh import Mesh

_OVEN_DRY = 1e5
"""The suction of pF 7, in metres."""
_LEAST_SATURATION = 1e-4
"""Effective. The residual water content has no finite suction, so this stands for it."""
_ROUNDING = 1e-3
"""A water content may be this far beyond what its soil can hold, as one typed to three decimals may be."""
_BANDS = 200
"""In the section's height, over which the steepness of a profile is found."""


@dataclass(frozen=True)
class _ByDepth:
    problem: Problem
    profile: DepthProfile

    def depths(self, mesh: Mesh, shares: Floats) -> tuple[Floats, Floats]:
        """Of the points, and of the same ones just inside their triangles."""
        points, inside = points_in(mesh, shares)
        exact, side = (
            ground_above(self.problem, each[..., 0], inside[..., 0]) - each[..., 1] for each in (points, inside)
        )
        return exact, side

    def bands(self) -> tuple[Floats, Floats]:
        """Depths at which to look, with a jump's twice, and the values there."""
        height, own = float(np.ptp(self.problem.section.vertices[:, 1])), self.profile.depths
        between = np.setdiff1d(np.linspace(0, height, _BANDS + 1), own)
        depths = np.append(own, between)
        order = np.argsort(depths, kind="stable")[: np.count_nonzero(depths <= height)]
        return depths[order], np.append(self.profile.values, self.profile.at(between, between))[order]


class PressureByDepth:
    def __init__(self, problem: Problem, profile: DepthProfile) -> None:
        self._problem, self._given = problem, _ByDepth(problem, profile)

    def at(self, mesh: Mesh, shares: Floats) -> Samples:
        profile = self._given.profile
        pressure = profile.at(*self._given.depths(mesh, shares))
        if self._problem.case.model.kind != "richards":
            return Samples(pressure, None)
        # Where the profile is straight the nodes take it as it is, so that water at rest stays at rest.
        corners = profile.at(*self._given.depths(mesh, np.eye(3)))
        bent = np.abs(pressure - corners @ shares.T).max(axis=1) > 1e-6 * np.ptp(pressure, axis=1) + 1e-12 * mesh.span
        return Samples(pressure, drying_content(self._problem, mesh.soil, pressure), bent)

    def changes(self) -> tuple[Floats, Floats, Floats]:
        depths, pressure = self._given.bands()
        saturations = [soil.curve.saturation(np.maximum(-pressure, 0)) for soil in self._problem.case.soil]
        return depths[:-1], depths[1:], np.abs(np.diff(saturations)).max(axis=0)


class ContentByDepth:
    def __init__(self, problem: Problem, profile: DepthProfile) -> None:
        self._problem, self._given = problem, _ByDepth(problem, profile)
        case, limits = problem.case, []
        for soil in case.soil:
            assert soil.retention
            dry, wet = soil.retention.theta_r, soil.retention.theta_s
            oven_dry = float(soil.water_content(np.array([-_OVEN_DRY * case.units.metre]))[0])
            air = soil.hysteresis.entrapped_air if soil.hysteresis and soil.hysteresis.start == "wetting" else 0
            limits.append((max(oven_dry, dry + _LEAST_SATURATION * (wet - dry)), wet - air))
        self._driest, self._wettest = np.array(limits).T

    def at(self, mesh: Mesh, shares: Floats) -> Samples:
        depth, side = self._given.depths(mesh, shares)
        content = self._given.profile.at(depth, side)
        held = content.clip(self._driest[mesh.soil, None], self._wettest[mesh.soil, None])
        worst = np.unravel_index(np.abs(content - held).argmax(), content.shape)
        if abs(content[worst] - held[worst]) > _ROUNDING:
            soils = self._problem.case.soil
            limit = "when saturated" if content[worst] > held[worst] else "when oven-dry"
            raise CaseError(
                f"time.initial.water_content: is {content[worst]:.4g} at depth {abs(depth[worst]):.4g}, where the soil "
                f"'{soils[mesh.soil[worst[0]]].name}' holds {held[worst]:.4g} {limit}. Correct it, or the soil's "
                "retention." + " For a jump between layers, give their border's depth twice." * (len(soils) > 1)
            )
        return Samples(None, held)

    def changes(self) -> tuple[Floats, Floats, Floats]:
        depths, content = self._given.bands()
        return depths[:-1], depths[1:], np.abs(np.diff(content)) / (self._wettest - self._driest).min()
