"""Two workers against one, and the client's memory at 100 runs and at 1,000. Needs Linux or macOS."""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

CASES = Path(__file__).parents[1] / "cases"
CLIENT = """
import json, resource, sys, time
from fem_seepage import study
start = time.perf_counter()
assert not study("study.toml", "out", workers=int(sys.argv[1]), figures=False).summary["failed"]
print(json.dumps([time.perf_counter() - start, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss]))
"""


def measure(runs: int, workers: int, tolerance: float) -> list[float]:
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "study.toml").write_text(
            f"case = '{CASES / 'weir.toml'}'\nkind = 'sweep'\n[set]\nmodel.tolerance = {tolerance}\n"
            f"[vary]\n'geometry.piles.0.depth' = {{ from = 1, to = 9, count = {runs} }}\n"
        )
        done = subprocess.run([sys.executable, "-c", CLIENT, str(workers)], cwd=folder, check=True, capture_output=True)
    return list(json.loads(done.stdout))


if __name__ == "__main__":
    (alone, _), (paired, few), (_, many) = measure(100, 1, 1e-4), measure(100, 2, 1e-4), measure(1000, 2, 0.3)
    print(f"On 100 runs, two workers are {alone / paired:.2f} times as fast as one.")
    print(f"The client's peak memory at 1,000 runs is {many / few:.3f} times that at 100.")
