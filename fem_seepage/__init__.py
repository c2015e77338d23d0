"""Two-dimensional finite-element seepage, to a stated tolerance.

>>> import fem_seepage
>>> solution = fem_seepage.solve(fem_seepage.load("tile.toml"))  # doctest: +SKIP
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from fem_seepage.errors import CaseError, ConvergenceError, SeepageError
from fem_seepage.version import __version__

if TYPE_CHECKING:
    from fem_seepage.case.reading import load
    from fem_seepage.case.schema.case import Case
    from fem_seepage.extending import Boundary, Source
    from fem_seepage.run.script_observer import Observer
    from fem_seepage.run.step_view import Step
    from fem_seepage.solution import IncompleteError, Solution, solve
    from fem_seepage.studies.batch.study import study
    from fem_seepage.studies.calibration.calibrate import calibrate
    from fem_seepage.studies.design.compare import compare
    from fem_seepage.studies.design.design import design
    from fem_seepage.studies.fitting.permeameter import fit_permeameter
    from fem_seepage.studies.fitting.retention import fit_retention

__all__ = [
    "Boundary",
    "Case",
    "CaseError",
    "ConvergenceError",
    "IncompleteError",
    "Observer",
    "SeepageError",
    "Solution",
    "Source",
    "Step",
    "__version__",
    "calibrate",
    "compare",
    "design",
    "fit_permeameter",
    "fit_retention",
    "load",
    "solve",
    "study",
]

# Imported on first use, so that `fem-seepage --help` does not wait for the numerical libraries.
_HOMES = {
    "Boundary": "extending",
    "Source": "extending",
    "Case": "case.schema.case",
    "Observer": "run.script_observer",
    "Solution": "solution",
    "Step": "run.step_view",
    "IncompleteError": "solution",
    "calibrate": "studies.calibration.calibrate",
    "compare": "studies.design.compare",
    "design": "studies.design.design",
    "fit_permeameter": "studies.fitting.permeameter",
    "fit_retention": "studies.fitting.retention",
    "load": "case.reading",
    "solve": "solution",
    "study": "studies.batch.study",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'fem_seepage' has no attribute '{name}'")
    return getattr(import_module(f"fem_seepage.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
