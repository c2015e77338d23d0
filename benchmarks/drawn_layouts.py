"""Read seeded tables that put the unit in every place, and count what becomes of them.

python benchmarks/drawn_layouts.py FIRST_SEED COUNT [--list]
"""

import argparse
import sys
import tempfile
from collections import Counter
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1] / "tests" / "support"))

from drawn_layouts import attempt

OUTCOMES = ["right", "right, with a warning", "warned of", "refused", "misread"]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("first", type=int)
    parser.add_argument("count", type=int)
    parser.add_argument("--list", action="store_true", help="list each sound table that was not simply read rightly")
    arguments = parser.parse_args()
    counts = Counter()
    with tempfile.TemporaryDirectory() as folder:
        for seed in range(arguments.first, arguments.first + arguments.count):
            drawn, outcome, message = attempt(seed, Path(folder))
            counts[drawn.flaw or "one unit", outcome] += 1
            if outcome == "misread" or (arguments.list and outcome != "right" and not drawn.flaw):
                print(seed, drawn.reader, drawn.place, drawn.flaw, outcome, message.replace(folder, ""), sep=" | ")
    print("| The file states", *OUTCOMES, sep=" | ", end=" |\n")
    for flaw in ("one unit", "no unit", "unknown unit", "two units"):
        print(f"| {flaw}", *(counts[flaw, outcome] for outcome in OUTCOMES), sep=" | ", end=" |\n")
    return any(outcome == "misread" for _, outcome in counts)


if __name__ == "__main__":
    sys.exit(main())
