"""Fit Darcy's, Forchheimer's and Izbash's laws to a permeameter test."""

import os
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from fem_seepage import analytic
from fem_seepage.arrays import Floats
from fem_seepage.case import units
from fem_seepage.case.tables.account import Account
from fem_seepage.case.tables.datafile import Column, DataFile
from fem_seepage.errors import CaseError
from fem_seepage.studies.fitting.least_squares import Fit, Fitted, fit, inline, with_errors

_COLUMNS = {
    "velocity": (["velocity", "v", "flux", "darcy velocity", "specific discharge"], units.VELOCITY),
    "gradient": (["gradient", "i", "hydraulic gradient"], None),
    "discharge": (["discharge", "q", "flow", "flow rate"], units.DISCHARGE),
    "area": (["area", "a"], units.AREA),
    "head loss": (["head loss", "headloss", "dh", "head difference"], units.PRESSURE_HEAD),
    "length": (["length", "l"], units.LENGTH),
}
_WORST = 0.2
"""No law is taken to fit if its misfit in the gradient is more than this share."""


def _read(table: DataFile) -> tuple[Floats, Floats, Account]:
    used: list[Column] = []
    doubts = Account(table.path, "")

    def column(name: str) -> Floats:
        found = table.first_of(_COLUMNS[name][0])
        if not found:
            has = ", ".join(repr(each.heading) for each in table.columns)
            raise CaseError(
                f"{table.path} needs columns of velocity and gradient, "
                f"or of discharge, area, head loss and length. It has {has}."
            )
        used.append(found)
        values = table.quantities(found, _COLUMNS[name][1], account=doubts)
        if (bad := np.flatnonzero(values <= 0 if name in ("area", "length") else values < 0)).size:
            raise CaseError(f"{table.path}, row {table.rows[bad[0]].number}: the {name} must be positive.")
        return values

    velocity = column("velocity") if table.first_of(_COLUMNS["velocity"][0]) else column("discharge") / column("area")
    gradient = column("gradient") if table.first_of(_COLUMNS["gradient"][0]) else column("head loss") / column("length")
    if ((velocity == 0) != (gradient == 0)).any():
        raise CaseError(
            f"{table.path}: a row has flow with no gradient, or a gradient with no flow, which no law fits. Remove it."
        )
    account = table.account(used[0], used)
    account.warnings += doubts.warnings
    account.notes += doubts.notes
    unit = table.unit(used[0], units.VELOCITY if table.first_of(_COLUMNS["velocity"][0]) else units.DISCHARGE).text
    account.facts |= {"rows": len(velocity), "unit": unit, "unit_stated": bool(unit)}
    account.leave_out((table.rows[index].number for index in np.flatnonzero(velocity == 0)), "no flow")
    return velocity[velocity > 0], gradient[velocity > 0], account


def fit_permeameter(
    path: str | os.PathLike[str], *, length: str = "m", time: str = "d", sheet: str | None = None
) -> Fit:
    """Fit flow laws to a table of `velocity` and `gradient`, or of `discharge`, `area`, `head loss` and `length`.

    The fit takes errors to be proportional to the gradient. Its intervals also allow for errors of one size.

    Args:
        path: of a CSV, text or xlsx file.
        length: the unit of length of the results, and of columns that state none.
        time: the same for time.
        sheet: of a workbook that has several.

    Raises:
        CaseError: if the table cannot be read, or no law fits it.
    """
    with units.working_in(length, time):
        velocity, gradient, account = _read(DataFile(Path(path), sheet))
    if len(np.unique(velocity)) < 4:
        raise CaseError(
            f"{path} has {len(np.unique(velocity))} different velocities: too few points. Three laws need at least 4."
        )
    laws: dict[str, Any] = {
        "darcy": partial(analytic.forchheimer_gradient, b=0),
        "forchheimer": analytic.forchheimer_gradient,
        "izbash": analytic.izbash_gradient,
    }
    slowest, fastest = velocity.argmin(), velocity.argmax()
    k, b = velocity[slowest] / gradient[slowest], gradient[fastest] / velocity[fastest] ** 2
    wide = (1e-9 * k, 1e9 * k)
    setups = {
        "darcy": ([{"k": k}], {"k": wide}),
        "forchheimer": ([{"k": k, "b": b * share} for share in (0.01, 0.5)], {"k": wide, "b": (0, np.inf)}),
        "izbash": (
            [{"k": velocity[fastest] / gradient[fastest] ** n, "n": n} for n in (0.6, 1.0)],
            {"k": wide, "n": (0.5, 3)},
        ),
    }

    def fitted(name: str) -> Fitted:
        def misfit(**values: float) -> Floats:
            return np.asarray(np.log(gradient / laws[name](velocity, **values)))

        # A manometer's error is of one size, and so a larger share of a small gradient.
        return with_errors(fit(misfit, *setups[name]), misfit, setups[name][1], [1 / gradient])

    fits = {name: fitted(name) for name in laws}
    named_units = {"k": f"{length}/{time}", "b": f"{time}2/{length}2"}
    # Darcy's law is kept unless the evidence against it is strong.
    scores = {name: each.criterion(1e-6) - 4 * (name == "darcy") for name, each in fits.items()}
    best = min(scores, key=scores.__getitem__)
    if fits[best].rms > _WORST:
        raise CaseError(
            f"{path}: no law fits these data. The best, {best}, "
            f"misses the gradient by {100 * fits[best].rms:.0f} % on average. Check the columns and their units."
        )
    values = dict(fits[best].parameters)
    block = f'[[soil]]\nname = "sample"\nk = "{values.pop("k"):.5g} {length}/{time}"\n'
    if best != "darcy":
        written: dict[str, Any] = {"b": f"{values['b']:.5g} {time}2/{length}2"} if "b" in values else values
        block += f"flow_law = {inline({'kind': best, **written})}\n"
    close = [name for name in scores if name != best and scores[name] < scores[best] + 2]
    summary = {
        "units": {"length": length, "time": time},
        "points": len(velocity),
        "models": {name: each.as_dict(named_units) for name, each in fits.items()},
        "best": best,
        "record": account.as_dict(),
        "warnings": account.warnings
        + [f"The data do not tell {name} from {best}. A wider range of velocities would." for name in close],
        "soil": block,
    }
    curves: dict[str, Any] = {name: partial(laws[name], **each.parameters) for name, each in fits.items()}
    return Fit(summary, [(f"velocity ({length}/{time})", "gradient", velocity, gradient, curves)])
