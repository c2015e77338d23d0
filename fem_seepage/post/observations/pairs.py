"""Measured and simulated values side by side, and the usual scores of their agreement."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from fem_seepage.arrays import Floats
from fem_seepage.case.schema.case import Case
from fem_seepage.case.tables.measurements import Measurements
from fem_seepage.post.diagnostics import of_kind
from fem_seepage.post.observations.fields import measurand, no_such_field
from fem_seepage.post.quantities import Kind, Quantity, numbers, unit_of

_ROUNDING = 1e-12
"""A spread or a mean below this share of the largest value is none."""
_OPPOSED = -0.7
"""A correlation below this suggests that the readings count the other way."""


@dataclass(frozen=True)
class Pairs:
    field: str
    measured: Measurements
    simulated: Floats
    """NaN where the field has no value, as where there is no water table."""

    def where(self, kept: Any) -> "Pairs":
        return Pairs(self.field, self.measured.where(kept), self.simulated[kept])

    def unit(self, case: Case) -> str:
        total = measurand(self.field, case).total if self.measured.compare == "total" else None
        if not total:
            return unit_of(self.field, case)
        return Quantity("", Kind.LENGTH if total.length == 1 else Kind.VOLUME).unit(case)

    def scores(self) -> dict[str, Any]:
        """`nse` is the efficiency of Nash and Sutcliffe (1970), and `kge` that of Gupta and others (2009).

        A score that is not defined, as for a single reading, is None.
        """
        known = np.isfinite(self.simulated)
        observed, simulated = self.measured.values[known], self.simulated[known]
        found: dict[str, Any] = {"count": len(observed), **dict.fromkeys(("bias", "rmse", "nse", "kge"))}
        if not len(observed):
            return found
        errors, nothing = simulated - observed, _ROUNDING * np.abs(observed).max()
        found |= {"bias": float(errors.mean()), "rmse": float(np.sqrt(np.mean(errors**2)))}
        if observed.std() > nothing:
            found["nse"] = float(1 - np.mean(errors**2) / observed.var())
            if abs(observed.mean()) > nothing:
                # A constant series is uncorrelated with any other.
                correlation = np.corrcoef(observed, simulated)[0, 1] if simulated.std() > nothing else 0.0
                ratios = np.array([correlation, simulated.std() / observed.std(), simulated.mean() / observed.mean()])
                found["kge"] = float(1 - np.linalg.norm(ratios - 1))
        return found | {"observed_mean": float(observed.mean()), "simulated_mean": float(simulated.mean())}

    def warnings(self, name: str) -> list[str]:
        account, known = self.measured.account, np.isfinite(self.simulated)
        found = list(account.warnings) if account else []
        if not known.all():
            found.append(
                f"observations.{name}: the run has no value of {self.field} for {(~known).sum()} of the "
                f"{len(known)} readings, so they are left out of the scores."
            )
        observed, simulated = self.measured.values[known], self.simulated[known]
        varied = len(observed) > 4 and observed.std() > 0 and simulated.std() > 0
        signed = self.field.endswith(("flow", "volume", "depth")) and (observed * simulated < 0).any()
        if (signed and (observed * simulated <= 0).all()) or (
            varied and np.corrcoef(observed, simulated)[0, 1] < _OPPOSED
        ):
            found.append(
                f"observations.{name}: the readings run opposite to {self.field}. Flow counts into the soil, heights "
                "upward and depths downward. If the readings count the other way, add scale = -1."
            )
        return found


def steady_pairs(case: Case, measured: Mapping[str, Measurements], summary: Mapping[str, Any]) -> dict[str, Pairs]:
    values, found = numbers(summary), {}
    for name, readings in measured.items():
        if (field := case.observations[name].field) not in values:
            raise no_such_field(name, case, values)
        found[name] = Pairs(field, readings, np.full(len(readings.values), np.array(values[field], dtype=float)))
    return found


def observation_summary(case: Case, pairs: Mapping[str, Pairs], warnings: list[str]) -> dict[str, Any]:
    """The `observations` of a summary, if it has any. What needs saying is added to `warnings`."""
    warnings += [
        warning for name, each in pairs.items() for warning in of_kind("observations", each.warnings(name), name)
    ]
    entries = {
        name: {"field": each.field, "compare": each.measured.compare, "unit": each.unit(case), **each.scores()}
        for name, each in pairs.items()
    }
    return {"observations": entries} if entries else {}
