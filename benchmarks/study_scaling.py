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


def measure(runs: int, workers: int) -> list[float]:
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "study.toml").write_text(
            f"case = '{CASES / 'weir.toml'}'\nkind = 'sweep'\n"
            f"[vary]\n'geometry.piles.0.depth' = {{ from = 1, to = 9, count = {runs} }}\n"
        )
        done = subprocess.run([sys.executable, "-c", CLIENT, str(workers)], cwd=folder, check=True, capture_output=True)
    return list(json.loads(done.stdout))


if __name__ == "__main__":
    peaks = []
    for runs in (100, 1000):
        (alone, _), (paired, peak) = measure(runs, 1), measure(runs, 2)
        peaks.append(peak)
        print(f"On {runs:,} runs, two workers are {alone / paired:.2f} times as fast as one.")
    print(f"The client's peak memory at 1,000 runs is {peaks[1] / peaks[0]:.3f} times that at 100.")
