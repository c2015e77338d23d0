"""A head, or a pressure head, that is fixed along a boundary."""

import numpy as np
from scipy.spatial import KDTree

from fem_seepage.arrays import Floats, norm
from fem_seepage.case.schema.boundaries import Head
from fem_seepage.errors import CaseError, place
from fem_seepage.flow.packages.base import Package, Terms


class HeadPackage(Package[Head]):
    def terms(self, table: Head) -> Terms:
        z = self.patch.z
        if table.head_at:
            target = self._varying(np.array(table.head_at))
        else:
            target = z + (table.pressure_head or 0) if table.head is None else np.full(z.shape, table.head)
        if self.patch.model == "free-surface":
            # This model knows no suction: where the head is below the boundary, it is open to the air.
            return Terms(np.maximum(target, z), two_way=target >= z - self.patch.slack)
        return Terms(target, two_way=True)

    def _varying(self, given: Floats) -> Floats:
        """Linear along each straight piece of the boundary, between the heads given at its ends."""
        patch = self.patch
        section, mesh = patch.problem.section, patch.space.mesh
        ends = section.vertices[section.segments[mesh.facets.segment[patch.on]]]
        distance, nearest = KDTree(given[:, :2]).query(ends)
        if distance.max() > 1e-6 * mesh.span:
            raise CaseError(
                f"boundary.{patch.name}.head_at: it has no row for the corner "
                f"at {place(ends[distance == distance.max()][0])}."
            )
        along = norm(patch.space.points[patch.dofs] - ends[:, :1]) / norm(ends[:, 1:] - ends[:, :1])
        return np.asarray(given[nearest[:, :1], 2] + along * np.diff(given[nearest, 2], axis=1))


PACKAGE = HeadPackage
