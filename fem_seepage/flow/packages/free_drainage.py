"""Water that leaves by gravity alone, toward a water table far below."""

import numpy as np

from fem_seepage.case.schema.boundaries import FreeDrainage
from fem_seepage.flow.packages.base import Package, Terms


class FreeDrainagePackage(Package[FreeDrainage]):
    def terms(self, table: FreeDrainage) -> Terms:
        problem, mesh, on = self.patch.problem, self.patch.space.mesh, self.patch.on
        falling = -problem.tensors(mesh, mesh.facets.triangle[on])[:, :, 1]
        falling *= problem.free_fall[mesh.soil[mesh.facets.triangle[on]], None]
        outward = (falling * mesh.facets.normal[on]).sum(axis=1)
        return Terms(drainage=np.maximum(outward, 0)[:, None] * self.patch.weight)


PACKAGE = FreeDrainagePackage
