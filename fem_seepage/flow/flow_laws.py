"""Flow that does not follow Darcy's law, as a factor on each triangle's conductivity that depends on its gradient."""

import numpy as np

from fem_seepage.arrays import Floats
from fem_seepage.flow.network import Network
from fem_seepage.meshing.mesh import NEXT

_SOFTEST = -0.42
"""The Jacobian takes flux to grow at least as this power, plus 1, of the gradient. At the true 0.5 of turbulent
flow, a Newton step toward a stagnant corner would land as far beyond it as it started."""


class FlowLaws:
    def __init__(self, network: Network) -> None:
        self.network, mesh, soils = network, network.mesh, network.problem.case.soil
        self._laws = [(mesh.soil == index, soil.flow_law, soil.kx) for index, soil in enumerate(soils) if soil.flow_law]
        self._shape = network.tensor / np.array([soil.kx for soil in soils])[mesh.soil, None, None]
        steps = mesh.steps[:, NEXT] / (2 * mesh.areas[:, None, None])
        self._slopes = np.stack([-steps[..., 1], steps[..., 0]], axis=-1)
        # Izbash's conductivity has no bound at rest, so the gradient is never taken as less than this.
        self._least = 1e-7 * float(np.ptp(network.z)) / mesh.span

    def factor(self, head: Floats) -> tuple[Floats, Floats]:
        """From the head at each triangle's vertices: the factor, and its slope by each of those heads."""
        gradient = np.einsum("ti,tid->td", head - head[:, :1], self._slopes)
        pull = np.einsum("tde,te->td", self._shape, gradient)
        squared = (gradient * pull).sum(axis=1) + self._least**2
        factor, power = np.ones(len(head)), np.zeros(len(head))
        for own, law, k in self._laws:
            factor[own], power[own] = law.factor(np.sqrt(squared[own]), k)
        slopes = np.einsum("td,tid->ti", pull, self._slopes) * (factor * np.maximum(power, _SOFTEST) / squared)[:, None]
        return factor, slopes
