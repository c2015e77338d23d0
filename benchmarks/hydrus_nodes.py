"""How much of a difference from HYDRUS-1D is due to its nodes: its own scheme, on those and on finer ones.

python benchmarks/hydrus_nodes.py FOLDER END [PARTS ...]

Each interval of the project is cut into so many parts. The scheme is that of Celia and others (1990), with the
arithmetic mean of conductivity and with curves interpolated in a table of 100 suctions, as HYDRUS-1D has them. It
shares no solver with the package. It is for daily weather that never ponds, free drainage and no roots, in a project
that starts from water contents.
"""

import sys
from pathlib import Path

import numpy as np
from scipy.linalg import solve_banded

from fem_seepage import load
from fem_seepage.arrays import Floats
from fem_seepage.case.foreign.hydrus.folder import Folder
from fem_seepage.case.foreign.hydrus.profile import read_profile
from fem_seepage.case.schema.case import Case
from fem_seepage.case.timeseries import sampled

LONGEST_STEP = 0.02
"""In days."""


def totals(case: Case, depths: Floats, contents: Floats, end: float, tabulated: bool) -> tuple[float, float]:
    """What has entered by the surface, and left by the base."""
    weather = vars(case.boundary["surface"])
    soil = np.searchsorted(np.cumsum([each.thickness for each in case.soil[:-1]]), depths)
    suctions = np.append(np.geomspace(1e-8, 100, 100 if tabulated else 20_000), np.geomspace(101, 1e5, 2000))
    suctions *= case.units.metre
    thetas = np.array([each.water_content(-suctions) for each in case.soil])
    ks = np.array([each.k * each.curve.conductivity(suctions) for each in case.soil])

    def properties(head: Floats) -> tuple[Floats, Floats, Floats]:
        at = np.searchsorted(suctions, -head).clip(1, len(suctions) - 1)
        width = suctions[at] - suctions[at - 1]
        share, fall = (-head - suctions[at - 1]) / width, thetas[soil, at - 1] - thetas[soil, at]
        return thetas[soil, at - 1] - share * fall, fall / width, ks[soil, at - 1] * (1 - share) + ks[soil, at] * share

    head = -np.array([np.interp(-each, -thetas[i], suctions) for each, i in zip(contents, soil, strict=True)])
    gaps = np.diff(depths)
    lengths = (np.append(gaps, 0) + np.append(0, gaps)) / 2
    time, step, entered, left, dry, day = 0.0, 1e-4, 0.0, 0.0, False, case.units.day
    while time < end - 1e-9:
        span = min(step, (np.floor(time / day + 1e-9) + 1) * day - time, end - time)
        rain, demand = (sampled(weather[key], np.array([time + span / 2]))[0] for key in ("rate", "evaporation"))
        before, new, held = properties(head)[0], head.copy(), dry and demand > rain
        for _ in range(25):
            new[0] = weather["min_pressure_head"] if held else new[0]
            theta, capacity, k = properties(new)
            conductance = (k[1:] + k[:-1]) / 2 / gaps
            down = np.concatenate([[rain - demand], conductance * (gaps - np.diff(new)), [conductance[-1] * gaps[-1]]])
            residual = lengths * (theta - before) / span + np.diff(down)
            inflow = down[0] + residual[0] * held
            bands = -np.array([np.append(0, conductance), -lengths * capacity / span, np.append(conductance, 0)])
            bands[1] -= bands[0] + bands[2]
            if held:
                bands[:2, :2], residual[0] = [[0, 0], [1, bands[1, 1]]], 0
            if settled := np.abs(residual).sum() < 1e-6 * case.units.metre / day:
                if not (held and inflow < rain - demand):
                    break
                held = settled = False
                continue
            new = np.clip(new - solve_banded((1, 1), bands, residual), 10 * new, new / 10)
            held = held or (demand > rain and new[0] < weather["min_pressure_head"])
        if settled:
            head, dry, time = new, held, time + span
            entered, left = entered + inflow * span, left + down[-1] * span
        elif span < 1e-14:
            raise SystemExit(f"No step converges at time {time:g}.")
        step = min(1.3 * step, LONGEST_STEP * day) if settled else span / 3
    return entered, left


def main(folder: str, end: str, *parts: str) -> None:
    case = load(folder)
    profile = read_profile(Folder(Path(folder)).lines("PROFILE.DAT"), len(case.soil))
    for count, tabulated in [(1, True), *((int(each), False) for each in parts)]:
        nodes = np.arange((len(profile.x) - 1) * count + 1) / count
        depths = np.interp(nodes, np.arange(len(profile.x)), profile.depths)
        entered, left = totals(case, depths, profile.initial[np.ceil(nodes - 0.5).astype(int)], float(end), tabulated)
        curves = "tabulated" if tabulated else "exact"
        print(f"{len(depths)} nodes, {curves} curves: {entered:.2f} in by the surface, {left:.2f} out by the base")


if __name__ == "__main__":
    main(*sys.argv[1:])
