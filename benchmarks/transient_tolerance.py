"""How often the true error of a transient run is within its tolerance, on seeded cases with exact answers.

python benchmarks/transient_tolerance.py FIRST_SEED SEEDS_OF_EACH_FAMILY
"""

import os
import sys
import time
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
sys.path.insert(0, str(Path(__file__).parents[1] / "tests" / "support"))

import numpy as np
from exact_transients import FAMILIES, errors_over_tolerance

if __name__ == "__main__":
    first, count = map(int, sys.argv[1:])
    for family in FAMILIES:
        start = time.process_time()
        errors = np.array([errors_over_tolerance(family, seed) for seed in range(first, first + count)])
        true, stated = errors[:, 0], errors[:, 1]
        ratios = true.max(axis=1)
        seconds = (time.process_time() - start) / count
        print(
            f"{family}: {(ratios <= 1).sum()} of {count} within the tolerance; median {np.median(ratios):.2f} of it, "
            f"worst {ratios.max():.2f} (seed {first + ratios.argmax()}); {seconds:.1f} s each. "
            f"{((true <= 1) | (true <= 2 * stated)).sum()} of {true.size} readings are within it or twice their stated "
            f"error, whose median is {np.median(stated / true):.2f} times the true one",
            flush=True,
        )
