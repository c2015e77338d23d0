"""Short ways to state and solve a case."""

from pathlib import Path

from fem_seepage import solve
from fem_seepage.studies.references import box, case, flux, head, held, period, rain, tile, van_genuchten, water, weir

__all__ = ["box", "case", "flux", "head", "held", "period", "rain", "tile", "van_genuchten", "water", "weir"]

ROOT = Path(__file__).parents[1]
CASES = ROOT / "cases"


def saturated(*arguments, **more):
    return solve(case("saturated", *arguments, **more))


def free_surface(*arguments, **more):
    return solve(case("free-surface", *arguments, **more))


def richards(*arguments, **more):
    return solve(case("richards", *arguments, **more))


def through_time(summary, *keys):
    values = summary["history"]
    for key in keys:
        values = [each[key] for each in values]
    return values
