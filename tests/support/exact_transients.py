"""Seeded transient cases whose answers are known exactly.

Each gives its summary and, by dotted field, the exact values with the scale by which `tolerance` measures them.
"""

import numpy as np
from building import box, case, flux, head, held, period, through_time, water
from scipy.special import beta, erfc

from fem_seepage import analytic, solve

OUTPUTS = np.array([0.1, 0.3, 0.6, 1])


def spread(random, low, high):
    return float(np.exp(random.uniform(np.log(low), np.log(high))))


def own_scale(exact):
    return exact, np.abs(exact).max()


def run(model, geometry, boundary, soil, tolerance, end, initial, **more):
    time = period(end, initial, (end * OUTPUTS).tolist())
    return solve(case(model, geometry, boundary, soil, tolerance, time=time, **more)).summary


def sudden_rise(random, tolerance):
    """A river rises beside a long confined aquifer: diffusion into a half-space."""
    k, storage, depth, rise = spread(random, 0.01, 100), spread(random, 1e-5, 1e-2), spread(random, 1, 30), 2.0
    length = depth * spread(random, 3, 100)
    end, x = (length / 6) ** 2 * storage / k, length * random.uniform(0.02, 0.2)
    soil, probes = {"k": k, "specific_storage": storage}, {"a": [x, depth / 2]}
    summary = run(
        "saturated", box(length, depth), {"left": head(50 + rise)}, soil, tolerance, end, {"head": 50}, probes=probes
    )
    times = end * OUTPUTS
    volume = 2 * rise * depth * np.sqrt(k * storage * times / np.pi)
    return summary, {
        "boundaries.left.volume": own_scale(volume),
        "boundaries.left.flow": own_scale(volume / (2 * times)),
        "probes.a.head": (50 + rise * erfc(x / np.sqrt(4 * k * times / storage)), rise),
    }


def pumping_test(random, tolerance):
    """Theis's solution, from a time at which the well's own radius no longer matters."""
    k, storage, depth = spread(random, 0.5, 50), spread(random, 1e-5, 1e-3), spread(random, 3, 40)
    radius, reach = spread(random, 0.05, 0.3), spread(random, 100, 1000)
    geometry = {"kind": "well", "radius": radius, "outer_radius": 8 * reach, "depth": depth}
    end, boundary, x = reach**2 * storage / k, {"well": {"type": "pump", "discharge": k * depth}}, reach / 20
    soil, probes = {"k": k, "specific_storage": storage}, {"a": [x, depth / 2]}
    summary = run("saturated", geometry, boundary, soil, tolerance, end, {"head": 90}, probes=probes)
    exact = [analytic.theis(k * depth, k * depth, storage * depth, r, end * OUTPUTS) for r in (radius, x)]
    fields = "boundaries.well.level", "probes.a.head"
    return summary, {field: (90 - each, np.max(exact)) for field, each in zip(fields, exact, strict=True)}


def rain_on_gardner_soil(random, tolerance):
    """Srivastava and Yeh's solution. The water that has left the base follows from the heads."""
    k, depth, pores = spread(random, 0.01, 5), spread(random, 0.5, 4), random.uniform(0.1, 0.35)
    alpha, rate = spread(random, 1, 6) / depth, k * random.uniform(0.1, 0.9)
    soil = {"k": k, "retention": {"kind": "gardner", "theta_r": 0.05, "theta_s": 0.05 + pores, "alpha": alpha}}
    end, width = pores * depth / k * spread(random, 0.5, 3), depth * spread(random, 0.05, 50)
    boundary = {"top": flux(rate), "bottom": held(0)}
    summary = run("richards", box(width, depth), boundary, soil, tolerance, end, {"water_table": 0})
    z = np.linspace(0, depth, 801)
    heads = [analytic.srivastava_yeh(z, time, depth, k, alpha, pores, 0, rate) for time in end * OUTPUTS]
    gained = np.array([np.trapezoid(pores * (np.exp(alpha * each) - np.exp(-alpha * z)), z) for each in heads])
    return summary, {"boundaries.bottom.volume": (width * (gained - rate * end * OUTPUTS), width * rate * end)}


def separable_fall(random, tolerance):
    """Boussinesq's (1904) water table, which keeps its shape as it falls to a ditch on the base. It is thin here."""
    k, porosity, height = spread(random, 0.05, 20), random.uniform(0.03, 0.3), spread(random, 0.3, 3)
    length, integral = height * spread(random, 50, 200), beta(2 / 3, 1 / 2) / 3
    # With u the height over that at the divide, x / length is the integral of u / sqrt(1 - u**3), over its whole.
    u = np.sin(np.linspace(0, np.pi / 2, 4001)) ** 2
    middle = (u[1:] + u[:-1]) / 2
    along = np.append(0, np.cumsum(np.diff(u) * middle / np.sqrt(1 - middle**3)))
    along *= length / along[-1]
    decay = 1.5 * integral**2 * k * height / (porosity * length**2)
    end, soil = spread(random, 0.3, 2) / decay, {"k": k, "drainable_porosity": porosity}
    initial, probes = {"water_table": lambda x, z: height * np.interp(x, along, u)}, {"divide": [length, 0]}
    summary = run(
        "free-surface", box(length, 1.2 * height), {"left": water(0)}, soil, tolerance, end, initial, probes=probes
    )
    left, first = 1 / (1 + decay * end * OUTPUTS), porosity * height * np.trapezoid(u, along)
    return summary, {
        "probes.divide.water_table": (height * left, height),
        "boundaries.left.volume": own_scale(first * (left - 1)),
        "boundaries.left.flow": own_scale(-first * decay * left**2),
    }


def spreading_mound(random, tolerance):
    """Barenblatt's parabola, spreading over a dry base. It is thin here."""
    k, porosity, height = spread(random, 0.05, 20), random.uniform(0.03, 0.3), spread(random, 0.3, 3)
    toe = height * spread(random, 50, 200)
    age = porosity * toe**2 / (6 * k * height)

    def table(x, time):
        grown = (1 + time / age) ** (1 / 3)
        return np.maximum(height / grown * (1 - (x / (toe * grown)) ** 2), 0)

    end, soil = age * spread(random, 1, 5), {"k": k, "drainable_porosity": porosity}
    probes = {str(index): [x, 0] for index, x in enumerate(toe * np.array([0, 0.4, 0.8]))}
    initial = {"water_table": lambda x, z: table(x, 0)}
    summary = run("free-surface", box(2 * toe, 1.2 * height), {}, soil, tolerance, end, initial, probes=probes)
    return summary, {f"probes.{name}.water_table": (table(x, end * OUTPUTS), height) for name, (x, _) in probes.items()}


FAMILIES = {
    each.__name__: each for each in (sudden_rise, pumping_test, rain_on_gardner_soil, separable_fall, spreading_mound)
}


def errors_over_tolerance(family, seed):
    """The true error of each reading, and its stated one."""
    random = np.random.default_rng([seed, list(FAMILIES).index(family)])
    tolerance = 1e-2 if seed % 2 == 0 else spread(random, 5e-3, 3e-2)
    summary, known = FAMILIES[family](random, tolerance)
    true = [np.abs(through_time(summary, *field.split(".")) - exact).max() for field, (exact, _) in known.items()]
    return np.array([true, [summary["errors"][field] for field in known]]) / [
        tolerance * each for _, each in known.values()
    ]
