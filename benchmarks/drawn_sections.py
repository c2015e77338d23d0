"""Solve seeded drawn sections at default settings, and count those that converge. Needs Linux or macOS.

python benchmarks/drawn_sections.py FIRST_SEED COUNT [--transient] [--model KIND] [--job NAME] [--limit SECONDS]
"""

import argparse
import os
import signal
import sys
import time
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
sys.path.insert(0, str(Path(__file__).parents[1] / "tests" / "support"))

import numpy as np
from drawn_sections import JOBS, MODELS, drawn_case
from random_cases import faults

from fem_seepage import SeepageError, solve


def out_of_time(*_):
    raise SeepageError("stopped at the limit of CPU time")


def attempt(case, limit):
    """The CPU seconds that a case takes, a few words on its size, its faults, and any warning of a missed tolerance."""
    start, size, missed = time.process_time(), "", []
    signal.setitimer(signal.ITIMER_PROF, limit)
    try:
        solution = solve(case)
        summary = solution.summary
        size = f"{summary['mesh']['nodes']} nodes, {summary['solver']['linear_solves']} solves"
        missed = [
            text
            for text, about in zip(summary["warnings"], summary["warning_kinds"], strict=True)
            if about["kind"] == "tolerance"
        ]
        found = [] if case.time else faults(solution)
    except SeepageError as error:
        found = [str(error)]
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)
    return time.process_time() - start, size, found, missed


def main(options):
    signal.signal(signal.SIGPROF, out_of_time)
    for model in MODELS:  # so that loading the compiled kernels is not timed
        attempt(drawn_case(2, model), 600)
    seconds, failed, warned = [], 0, 0
    for seed in range(options.first, options.first + options.count):
        if options.job in (None, JOBS[seed % len(JOBS)].__name__):
            case = drawn_case(seed, options.model, options.transient)
            spent, size, found, missed = attempt(case, options.limit)
            seconds.append(spent)
            failed, warned = failed + bool(found), warned + bool(missed)
            print(f"{case.title}, {case.model.kind}: {spent:.1f} s", size, *found, *missed, sep="; ", flush=True)
    median, ninth, longest = np.quantile(seconds, [0.5, 0.9, 1])
    print(f"Of {len(seconds)}, {failed} failed, and {warned} warned that their tolerance was out of reach.")
    print(f"CPU seconds: median {median:.1f}, nine in ten under {ninth:.1f}, longest {longest:.0f}.")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("first", type=int)
    parser.add_argument("count", type=int)
    parser.add_argument("--transient", action="store_true")
    parser.add_argument("--model", choices=MODELS)
    parser.add_argument("--job", choices=[job.__name__ for job in JOBS])
    parser.add_argument("--limit", type=float, default=60, help="CPU seconds after which a case counts as failed")
    main(parser.parse_args())
