"""How far transient runs of drawn sections lie from much finer ones, as multiples of their tolerance.

python benchmarks/finer_runs.py FIRST_SEED COUNT

The finer run halves every edge of the last mesh, and takes steps a third as long. A reading with a warning of its own
is left out.
"""

import os
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
sys.path.insert(0, str(Path(__file__).parents[1] / "tests" / "support"))

import numpy as np
from drawn_sections import drawn_case

from fem_seepage import ConvergenceError
from fem_seepage.flow.adapt.nested_meshes import halved
from fem_seepage.flow.adapt.transient import Resolution
from fem_seepage.flow.problem import Problem
from fem_seepage.meshing import section_of
from fem_seepage.run import Run

READINGS = [("boundaries", "volume"), ("boundaries", "flow"), ("probes", "water_table")]


def finished(problem, resolution=None):
    """The run, its summary, and its range of head."""
    with TemporaryDirectory() as folder:
        run = Run(problem, Path(folder), False, resolution)
        at_start = run.results.flow.head_range
        run.go(lambda _: None)
        if run.failure:
            raise ConvergenceError(run.failure)
        return run, run.summary(), max(at_start, run.results.flow.head_range)


def differences(case):
    """The estimate, and the largest difference in each kind of reading."""
    problem = Problem(case, section_of(case))
    run, summary, head_range = finished(problem)
    finer = Resolution(halved(problem, run.results.flow.mesh)[0], run.paired.resolution.step_scale / 3, paired=False)
    histories, found = [summary["history"], finished(problem, finer)[1]["history"]], []
    for table, key in READINGS:
        names = list(summary[table])
        own, other = np.array(
            [[[entry[table][name][key] for name in names] for entry in each] for each in histories], float
        )
        counted = [not any(f"{table}.{name}.{key} is less" in each for each in summary["warnings"]) for name in names]
        scale = head_range if table == "probes" else np.abs(other).max()
        found.append(np.nanmax(np.abs(own - other)[:, counted], initial=0) / scale)
    return np.array([summary["error_estimate"], *found]) / case.tolerance


if __name__ == "__main__":
    first, count = map(int, sys.argv[1:])
    worst = []
    for seed in range(first, first + count):
        case = drawn_case(seed, transient=True)
        try:
            estimate, *found = differences(case)
        except ConvergenceError as error:
            print(f"{case.title}, {case.model.kind}: not compared. {error}", flush=True)
            continue
        worst.append(max(found))
        parts = ", ".join(f"{key} {each:.2f}" for (_, key), each in zip(READINGS, found, strict=True))
        print(f"{case.title}, {case.model.kind}: estimate {estimate:.2f}; {parts}", flush=True)
    print(f"{sum(each <= 1 for each in worst)} of {len(worst)} within the tolerance; ", end="")
    print(f"median {np.median(worst):.2f} of it, worst {max(worst):.2f}.")
