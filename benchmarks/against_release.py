"""CPU time and answers beside those of release 0.2.0, which is taken from git. Needs Linux or macOS.

python benchmarks/against_release.py [NAME ...]

The two take turns, each run in a process of its own, and the best of seven is kept. `first_run` starts with no
compiled kernels. The share of the time in the compiled loop says how much of the rest is Python.
`thirty_years` runs only if it is named, once, and only here.
"""

import io
import json
import os
import resource
import subprocess
import sys
import tarfile
import tempfile
import time
import tomllib
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
ROOT, RELEASE, TURNS = Path(__file__).parents[1], "2f8dfb1", 7


def read(path):
    return tomllib.loads((ROOT / path).read_text(encoding="utf-8"))


def weather(years):
    """The synthetic year over and over, as series in m/d: rain, evaporation and transpiration."""
    lines = (ROOT / "cases/synthetic_weather.csv").read_text(encoding="utf-8").splitlines()
    days = [line.split(",")[1:] for line in lines if line[0].isdigit()][:365] * years
    return [[[day, float(depth) / 1000] for day, depth in enumerate(column)] for column in zip(*days, strict=True)]


def field(years):
    tables, (rain, evaporation, transpiration) = read("cases/year_of_weather.toml"), weather(years)
    tables["boundary"]["surface"] |= {"rate": rain, "evaporation": evaporation}
    tables["roots"]["transpiration"], tables["time"]["end"] = transpiration, 365 * years
    return tables


def column():
    rain, evaporation, _ = weather(10)
    surface = {"type": "rain", "rate": rain, "evaporation": evaporation}
    return {
        "geometry": {"kind": "column", "depth": 1.5},
        "soil": [{"class": "loam"}],
        "boundary": {"surface": surface, "base": {"type": "free-drainage"}},
        "model": {"kind": "richards"},
        "time": {"end": 3650, "every": 365, "initial": {"pressure_head": -1}},
    }


def three_floods():
    tables, flood = read("benchmarks/cases/levee_flood.toml"), [(0, 0), (3, 1), (10, 1), (14, 0)]
    crests = {0: 4.7, 20: 3.2, 40: 5.2}
    levels = [[start + day, 18.8 + rise * share] for start, rise in crests.items() for day, share in flood]
    tables["boundary"]["river"]["level"], tables["time"]["end"] = levels, 60
    return tables


def thirty_layers():
    """Each has a curve and a conductivity of its own. Ten days of weather fall on them."""
    rain, evaporation, _ = (series[:10] for series in weather(1))
    curve = {"kind": "van-genuchten", "theta_r": 0.07, "theta_s": 0.42}
    soils = [
        {
            "name": f"layer {index}",
            "k": (1.0, 0.25, 0.1)[index % 3] * 0.97**index,
            "retention": curve
            | {"alpha": (7.5, 3.6, 2.0)[index % 3] * 0.99**index, "n": (1.89, 1.56, 1.41)[index % 3]},
            **({"thickness": 0.1} if index < 29 else {}),
        }
        for index in range(30)
    ]
    return {
        "geometry": {"kind": "ditch", "spacing": 20, "depth": 3, "ditch_depth": 1.45},
        "soil": soils,
        "boundary": {
            "surface": {"type": "rain", "rate": rain, "evaporation": evaporation},
            "ditch": {"type": "water", "level": 1.85},
        },
        "model": {"kind": "richards"},
        "time": {"end": 10, "every": 1, "initial": {"water_table": 2.2}},
    }


def first_day():
    tables = field(1)
    tables["time"]["end"] = 1
    return tables


WORK = {
    "year_of_weather": (lambda: field(1), "drain"),
    "ten_years_in_a_column": (column, "base"),
    "controlled_drainage": (lambda: read("cases/controlled_drainage.toml"), "drain"),
    "levee_under_three_floods": (three_floods, "river"),
    "ditch_in_thirty_layers": (thirty_layers, "ditch"),
    "first_run": (first_day, "drain"),
    "thirty_years": (lambda: field(30), "drain"),
}


def time_the_loop():
    """Returns a list that gets the seconds of each call of the compiled loop over steps. Release 0.2.0 has none."""
    seconds = []
    if stepper := sys.modules.get("fem_seepage.flow.stepping.stepper"):
        advance = stepper.advance

        def timed(loop):
            start = time.process_time()
            reason = advance(loop)
            seconds.append(time.process_time() - start)
            return reason

        stepper.advance = timed
    return seconds


def measure(name):
    """With whichever package PYTHONPATH leads to."""
    from fem_seepage import Case, solve

    os.chdir(ROOT / "cases")
    if name != "first_run":
        solve(Case(**first_day()))
        solve(
            Case(
                **read("cases/dam.toml")
                | {"model": {"kind": "richards", "tolerance": 0.3}, "soil": [{"class": "sand"}]}
            )
        )
    case, in_loop, start = Case(**WORK[name][0]()), time_the_loop(), time.process_time()
    solution = solve(case)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
    summary = solution.summary
    volume = summary["boundaries"][WORK[name][1]]["volume"]
    print(json.dumps([time.process_time() - start, volume, summary["error_estimate"], peak, sum(in_loop)]))


def run(package, name):
    command, environment = [sys.executable, __file__, "--measure", name], os.environ | {"PYTHONPATH": str(package)}
    with tempfile.TemporaryDirectory() as empty:
        environment |= {"NUMBA_CACHE_DIR": empty} if name == "first_run" else {}
        return json.loads(subprocess.run(command, env=environment, check=True, stdout=subprocess.PIPE).stdout)


def main(names):
    archive = subprocess.run(["git", "archive", RELEASE, "fem_seepage"], cwd=ROOT, check=True, capture_output=True)
    print("| Work | 0.2.0, s | Now, s | Times faster | In the loop, % | 0.2.0's volume | Now ", end="")
    print("| 0.2.0's estimate, % | Now | Peak MB |\n" + "|---" * 10 + "|")
    with tempfile.TemporaryDirectory() as release, tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(release, filter="data")
        for name in names:
            if name == "thirty_years":
                new, old = run(ROOT, name), [float("nan")] * 4
            else:
                new, old = map(min, zip(*((run(ROOT, name), run(release, name)) for _ in range(TURNS)), strict=True))
            cells = f"{old[0]:.2f} | {new[0]:.2f} | {old[0] / new[0]:.1f} | {100 * new[4] / new[0]:.0f}"
            cells += f" | {old[1]:.5g} | {new[1]:.5g}"
            print(f"| {name} | {cells} | {100 * old[2]:.2g} | {100 * new[2]:.2g} | {new[3]:.0f} |", flush=True)


if __name__ == "__main__":
    measure(sys.argv[2]) if "--measure" in sys.argv else main(sys.argv[1:] or list(WORK)[:-1])
