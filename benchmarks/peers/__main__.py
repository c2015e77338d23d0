"""Error against the CPU time to mesh and solve, beside xslope and OpenGeoSys, on one thread.

make benchmark
"""

import os
import sys
import time
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

os.environ.update({f"{each}_THREADS": "1" for each in ("OPENBLAS_NUM", "OMP_NUM", "MKL_NUM", "NUMBA_NUM", "OGS_ASM")})

import numpy as np
import with_fem_seepage
import with_ogs
import with_xslope
from drawing import draw

from fem_seepage import analytic

OWN = "fem-seepage"
TOOLS = {OWN: with_fem_seepage, "xslope": with_xslope, "OpenGeoSys": with_ogs}
REFERENCE = {"pile": 0.5, "dam": float(analytic.polubarinova_kochina(10, 10, 2)), "strip": 0.0209}
WANTED = {"pile": 1e-4, "dam": 5e-3, "strip": 1e-2}
PLAIN = {"pile": (1, 8), "dam": (0.125,), "strip": (0.025,)}
"""xslope on its own meshes, with none of the grading by hand that the longer settings below add."""
SETTINGS = {
    "pile": {
        OWN: [(1e-2,), (1e-3,), (1e-4,), (1e-5,), (1e-6,)],
        "xslope": [(4, 16), (2, 8), (1, 8), (4, 64), (2, 32), (2, 64), (1, 32), (0.5, 16)],
        "OpenGeoSys": [(0.1, 0.6), (0.01, 0.6), (0.01, 0.4), (0.001, 0.4), (0.001, 0.2)],
    },
    "dam": {
        OWN: [(3e-2,), (5e-3,), (1e-3,), (3e-4,)],
        "xslope": [(0.5,), (0.25,), (0.125,), (2, 0.1), (1, 0.1), (1, 0.05), (0.5, 0.05), (0.5, 0.02), (0.25, 0.02)],
    },
    "strip": {
        OWN: [(1e-1,), (3e-2,), (1e-2,), (3e-3,)],
        "xslope": [(0.1,), (0.05,), (0.025,), (0.2, 0.025), (0.1, 0.025), (0.2, 0.02), (0.1, 0.02), (0.1, 0.0125)],
        "OpenGeoSys": [(0.01, 0.2, 50), (0.01, 0.1, 100), (0.01, 0.1, 400), (0.003, 0.1, 800), (0.003, 0.06, 1600)],
    },
}


class Run(NamedTuple):
    problem: str
    tool: str
    setting: tuple
    error: float
    seconds: float


@contextmanager
def silence():
    """The peers print from compiled code."""
    sys.stdout.flush()
    kept = os.dup(1)
    with Path(os.devnull).open("w") as nowhere:
        os.dup2(nowhere.fileno(), 1)
        try:
            yield
        finally:
            sys.stdout.flush()
            os.dup2(kept, 1)
            os.close(kept)


def timed(problem, tool, setting):
    with silence():
        start = time.process_time()
        value = getattr(TOOLS[tool], problem)(*setting)
        seconds = time.process_time() - start
    # Proved bounds count by their whole width.
    error = np.ptp(value) if np.ndim(value) else abs(value - REFERENCE[problem])
    return Run(problem, tool, setting, float(error / REFERENCE[problem]), seconds)


def measure(problem):
    """The tools take turns and each keeps its best time, so neither imports nor a busy spell count against one."""
    runs = {(tool, setting): [] for tool, settings in SETTINGS[problem].items() for setting in settings}
    for _ in range(15):
        for chosen, done in runs.items():
            if sum(run.seconds for run in done) < 6:
                done.append(timed(problem, *chosen))
    for done in runs.values():
        run = min(done, key=lambda run: run.seconds)
        print(f"{problem}, {run.tool} {run.setting}: {100 * run.error:.3g} % in {run.seconds:.3f} s", file=sys.stderr)
        yield run


def quickest(runs, wanted):
    """Of those within the error wanted; failing that, the most accurate."""
    good = [run for run in runs if run.error <= wanted]
    return (
        min(good, key=lambda run: run.seconds) if good else min(runs, key=lambda run: np.nan_to_num(run.error, nan=9))
    )


def table(runs):
    lines = ["| Problem | Tool | Settings | Error, % | CPU seconds | Ratio |", "|---|---|---|---|---|---|"]
    for problem, tools in SETTINGS.items():
        own = [run for run in runs if run.problem == problem]
        shown = {tool: quickest([run for run in own if run.tool == tool], WANTED[problem]) for tool in tools}
        # A looser tolerance may get there by luck, but a user would ask for the error wanted.
        shown[OWN] = next(run for run in own if (run.tool, run.setting) == (OWN, (WANTED[problem],)))
        shown["xslope, plain"] = next(run for run in own if (run.tool, run.setting) == ("xslope", PLAIN[problem]))
        for name, run in shown.items():
            cells = [f"{100 * run.error:.2g}", f"{run.seconds:.3f}", f"{run.seconds / shown[OWN].seconds:.1f}"]
            lines.append(f"| {' | '.join([problem, name, ', '.join(map(str, run.setting)), *cells])} |")
    return "\n".join(lines)


if __name__ == "__main__":
    measured = [run for problem in sys.argv[1:] or SETTINGS for run in measure(problem)]
    if not sys.argv[1:]:
        print(table(measured))
        Path("results").mkdir(exist_ok=True)
        draw(measured, WANTED, Path("results/benchmark.png"))
