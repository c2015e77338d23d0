"""Short ways to state a case."""

from pathlib import Path

from fem_seepage import Case, solve

ROOT = Path(__file__).parents[1]
CASES = ROOT / "cases"


def water(level, **more):
    return {"type": "water", "level": level, **more}


def head(value):
    return {"type": "head", "head": value}


def rain(rate, **more):
    return {"type": "rain", "rate": rate, **more}


def flux(rate):
    return {"type": "flux", "rate": rate}


def box(width, height, left=0, bottom=0, **more):
    """A rectangle of one region, with its four sides named."""
    a, b, c, d = (
        [left, bottom],
        [left + width, bottom],
        [left + width, bottom + height],
        [left, bottom + height],
    )
    lines = {"bottom": [a, b], "right": [b, c], "top": [c, d], "left": [d, a]}
    return {"kind": "polygons", "regions": {"soil": [a, b, c, d]}, "lines": lines, **more}


def tile(spacing, depth, drain_depth, radius, **more):
    return {
        "kind": "tile",
        "spacing": spacing,
        "depth": depth,
        "drain_depth": drain_depth,
        "drain_radius": radius,
        **more,
    }


def case(model, geometry, boundary, soil=1, tolerance=None, **more):
    soil = soil if isinstance(soil, list) else [soil if isinstance(soil, dict) else {"k": soil}]
    return Case(geometry=geometry, soil=soil, boundary=boundary, model={"kind": model, "tolerance": tolerance}, **more)


def saturated(*arguments, **more):
    return solve(case("saturated", *arguments, **more))


def free_surface(*arguments, **more):
    return solve(case("free-surface", *arguments, **more))
