"""Sparse linear solves, with some unknowns held and some tied to the water level of a pump."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.sparse.linalg import splu

from fem_seepage.arrays import Floats, Ints, Mask


@dataclass
class Effort:
    """Counts the factorisations of a run."""

    linear_solves: int = 0

    def factor(self, matrix: Any) -> Any:
        """Every matrix here has a symmetric pattern and a strong diagonal, so pivoting is seldom needed."""
        self.linear_solves += 1
        options = {"SymmetricMode": True}
        try:
            return splu(
                matrix.tocsc(),
                "MMD_AT_PLUS_A",
                diag_pivot_thresh=1e-3,
                options=options,
                panel_size=4,
                relax=4,
            )
        except RuntimeError as error:
            raise np.linalg.LinAlgError(str(error)) from None


@dataclass(frozen=True)
class PumpLink:
    """A pump's equation: the flows at its `held` unknowns sum to its discharge; `submerged` follow its level."""

    held: Ints
    submerged: Ints
    discharge: float


class Stepper:
    """Solves J step = -residual at the unknowns that are not held."""

    def __init__(self, effort: Effort, jacobian: Any, held: Mask, pumps: Sequence[PumpLink] = ()) -> None:
        self.jacobian, self.pumps = jacobian, pumps
        self.free = np.flatnonzero(~held)
        self.factors = effort.factor(jacobian[self.free][:, self.free]) if len(self.free) else None
        self.responses = np.zeros((len(held), len(pumps)))
        for index, pump in enumerate(pumps):
            rise = np.zeros(len(held))
            rise[pump.submerged] = 1
            self.responses[:, index] = rise + self._solve(jacobian @ rise)

    def _solve(self, residual: Floats) -> Floats:
        step = np.zeros(len(residual))
        if self.factors:
            step[self.free] = -self.factors.solve(residual[self.free])
        return step

    def __call__(self, residual: Floats) -> tuple[Floats, Floats]:
        """The step in the unknowns, and in each pump's level."""
        step = self._solve(residual)
        if not self.pumps:
            return step, np.zeros(0)
        inflow, response = residual + self.jacobian @ step, self.jacobian @ self.responses
        excess = [inflow[pump.held].sum() + pump.discharge for pump in self.pumps]
        rise = -np.linalg.solve([response[pump.held].sum(axis=0) for pump in self.pumps], excess)
        return step + self.responses @ rise, rise
