"""Observations against exact solutions: the readings are made from formulas, never from a run."""

import csv
from datetime import date, timedelta

import numpy as np
import pytest
from pytest import approx

from fem_seepage import Case, CaseError, solve

RAIN = [4.0, 0.0, 12.0, 1.0, 0.0, 7.0, 3.0, 0.0]
"""In mm a day. The soil takes it all, so the flow through the surface is known."""


def column(observations, **time):
    return Case(
        geometry={"kind": "column", "depth": 2},
        soil=[{"class": "sandy loam"}],
        boundary={
            "surface": {"type": "rain", "rate": [[day, mm / 1000] for day, mm in enumerate(RAIN)]},
            "base": {"type": "head", "head": [[0, 0.2], [8, 0.6]]},
        },
        model={"kind": "richards"},
        time={"end": 8, "outputs": [], "initial": {"water_table": 0.2}, "start": "2024-02-25", **time},
        probes={"foot": [0, 0]},
        observations=observations,
    )


def write(path, heading, rows):
    path.write_text("\n".join([heading, *(",".join(map(str, row)) for row in rows)]) + "\n")
    return str(path)


def day(number):
    return date(2024, 2, 25) + timedelta(days=number)


def scores(case):
    return solve(case).summary["observations"]["a"]


@pytest.mark.slow
def test_readings_between_outputs_are_taken_at_their_own_times(tmp_path):
    """A slab with a step in head at one face, by its Fourier series. The only output is at the end."""
    times, odd = np.array([0.013, 0.04, 0.11, 0.27, 0.6]), np.arange(1, 200, 2)[:, None]
    exact = 1 - (4 / np.pi * (-1.0) ** (odd // 2) / odd * np.exp(-((odd * np.pi / 2) ** 2) * times)).sum(axis=0)
    rows = [*zip(times, 100 * (2 + exact), strict=True), (0.7, ""), (0.8, "NA")]
    solution = solve(
        Case(
            geometry={"kind": "column", "depth": 1},
            soil=[{"k": 0.01, "specific_storage": 0.01}],
            boundary={"surface": {"type": "head", "head": 3}},
            model={"kind": "saturated", "tolerance": 1e-3},
            time={"end": 1, "outputs": [], "initial": {"head": 2}},
            probes={"foot": [0, 0]},
            observations={"a": {"field": "probes.foot.head", "file": write(tmp_path / "a.csv", "time,h (cm)", rows)}},
        )
    )
    assert solution.observations()["simulated"].to_numpy() == approx(2 + exact, abs=3e-3)
    assert (solution.summary["observations"]["a"]["count"], len(solution.summary["history"])) == (5, 1)


def test_the_scores_follow_their_definitions():
    times, observed = np.array([0, 1.3, 2.9, 5.5, 8]), np.array([0.25, 0.2, 0.4, 0.45, 0.7])
    simulated = 0.2 + 0.05 * times
    found = scores(column({"a": {"field": "probes.foot.head", "value": np.column_stack([times, observed])}}))
    parts = np.corrcoef(observed, simulated)[0, 1], simulated.std() / observed.std(), simulated.sum() / observed.sum()
    assert found["bias"] == approx((simulated - observed).mean())
    assert found["rmse"] == approx(np.linalg.norm(simulated - observed) / 5**0.5)
    assert found["nse"] == approx(1 - ((simulated - observed) ** 2).sum() / ((observed - observed.mean()) ** 2).sum())
    assert found["kge"] == approx(1 - sum((each - 1) ** 2 for each in parts) ** 0.5)


WET = [(day(index), mm) for index, mm in enumerate(RAIN) if mm]
DAILY = [(day(index), mm) for index, mm in enumerate(RAIN)]


@pytest.mark.parametrize(
    ("field", "heading", "rows", "keys", "count"),
    [
        ("flow", "in (mm)", DAILY, {}, 8),
        ("flow", "in (mm/d)", DAILY, {}, 8),
        ("flow", "in (mm)", WET, {}, 5),
        ("flow", "in (mm)", WET, {"gaps": "zero"}, 7),
        ("flow", "in (mm)", [(when + timedelta(days=1), mm) for when, mm in DAILY], {"stamp": "end"}, 8),
        ("flow", "in", [(when, -10 * mm) for when, mm in DAILY[::-1]], {"unit": "0.1 mm", "scale": -1}, 8),
        ("flow", "in (mm)", [(day(i), 50 + sum(RAIN[:i])) for i in (0, 1, 4, 8)], {"cumulative": True}, 3),
        ("volume", "in (mm)", [(day(i), sum(RAIN[:i])) for i in range(9)], {}, 9),
        ("volume", "in (mm)", DAILY, {}, 8),
        ("flow", "in (mm)", [*DAILY, (day(8), 1), (day(40), 9)], {"outside": "skip"}, 8),
    ],
)
def test_totals_are_compared_with_totals(tmp_path, field, heading, rows, keys, count):
    file = write(tmp_path / "a.csv", f"date,{heading}", rows)
    found = scores(column({"a": {"field": f"boundaries.surface.{field}", "file": file, **keys}}))
    assert (found["count"], found["rmse"]) == (count, approx(0, abs=1e-7))


def test_means_of_a_level_and_a_dense_logger(tmp_path, monkeypatch):
    monkeypatch.setattr("fem_seepage.post.observers.sampler._MOST_STOPS", 6)
    means = [[start, start + 2, 0.2 + 0.05 * (start + 1)] for start in (0.5, 3, 6)]
    logged = [(time, 0.2 + 0.05 * time) for time in np.linspace(0, 8, 50)]
    found = solve(
        column(
            {
                "a": {"field": "probes.foot.head", "value": means},
                "b": {"field": "probes.foot.head", "file": write(tmp_path / "b.csv", "time,head", logged)},
            }
        )
    ).summary["observations"]
    assert [found[name]["rmse"] for name in "ab"] == approx([0, 0], abs=1e-9)


def test_a_resumed_run_scores_every_reading(tmp_path, monkeypatch):
    monkeypatch.setattr("fem_seepage.run.run._AFTER_OUTPUT_SECONDS", 0)
    monkeypatch.setattr("fem_seepage.run.run._CHECKPOINT_SHARE", 1e9)
    file = write(tmp_path / "a.csv", "date,in (mm)", DAILY)
    case = column({"a": {"field": "boundaries.surface.flow", "file": file}}, outputs=[2, 4, 6])

    def stop(text, share):
        if share > 0.6:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        solve(case, folder=tmp_path / "out", progress=stop)
    found = solve(case, folder=tmp_path / "out", resume=True).summary["observations"]["a"]
    assert (found["count"], found["rmse"]) == (8, approx(0, abs=1e-7))


@pytest.mark.parametrize(
    ("observation", "message"),
    [
        ({"field": "probes.fot.head", "value": [[1, 1]]}, "no such field. Did you mean 'probes.foot.head'"),
        ({"field": "drainage.rate", "value": [[1, 1]]}, "no such field"),
        ({"field": "boundaries.base.rain", "value": [[1, 1]]}, "no such field"),
        ({"field": "probes.foot.head", "value": [["2023-03-01", 1]]}, "outside the run.*2024-02-25 to 2024-03-04"),
        ({"field": "probes.foot.head", "value": [[1, 1], [9, 1]]}, '1 of the 2 readings is outside.*outside = "skip"'),
        ({"field": "probes.foot.head", "value": 1}, r"list of \[time, value\]"),
        ({"field": "probes.foot.head", "value": [[1, "2 m/d"]]}, "not a unit of length"),
        ({"field": "probes.foot.head", "file": "absent.csv"}, "observations.a: Cannot read"),
        ({"field": "probes.foot.head"}, "value or file"),
    ],
)
def test_bad_observations_are_refused(observation, message):
    with pytest.raises(CaseError, match=message):
        solve(column({"a": observation}))


def test_a_file_of_two_wells_is_not_read_as_one(tmp_path):
    rows = [(day(index), well, 0.2 + 0.05 * index + (well == "B")) for well in "AB" for index in range(4)]
    source = {"field": "probes.foot.head", "file": write(tmp_path / "a.csv", "date,well,h", rows), "column": "h"}
    with pytest.raises(CaseError, match="where"):
        solve(column({"a": source}))
    assert scores(column({"a": source | {"where": {"well": "A"}}}))["rmse"] == approx(0, abs=1e-9)


def test_piezometers_in_a_steady_case(cli, tmp_path):
    write(tmp_path / "heads.csv", "name,head (cm)", [("low", 240), ("high", 275)])
    (tmp_path / "a.toml").write_text(
        """
        geometry = { kind = "column", depth = 1 }
        soil = [{ k = 2 }]
        boundary = { surface = { type = "head", head = 3 }, base = { type = "head", head = 2 } }
        model = { kind = "saturated" }
        probes = { low = [0, 0.25], high = [0, 0.75] }
        [observations]
        "<low>" = { field = "probes.low.head", value = "240 cm" }
        high = { field = "probes.high.head", file = "heads.csv", where = { name = "high" } }
        flow = { field = "discharge", value = "1.5 m/d" }
        """
    )
    found = cli("run", "a.toml", "--json").json["observations"]
    assert [each["bias"] for each in found.values()] == approx([-0.15, 0, 0.5], abs=1e-9)
    assert (found["flow"]["count"], found["flow"]["nse"], found["flow"]["kge"]) == (1, None, None)
    with (tmp_path / "results/a/observations.csv").open(encoding="utf-8-sig") as file:
        assert [float(row["simulated"]) for row in csv.DictReader(file)] == approx([2.25, 2.75, 2])
    page = (tmp_path / "results/a/report.html").read_text()
    assert "Observed and simulated" in page and "<low>" not in page
    assert cli("check", "a.toml", "--no-figures", "--set", "observations.flow.field=dischrge").status == 2


def test_a_record_may_be_in_several_files(tmp_path):
    files = [
        write(tmp_path / f"{index}.csv", "date,rain (mm)", rows) for index, rows in enumerate((DAILY[:5], DAILY[5:]))
    ]
    case = column({"a": {"field": "boundaries.surface.flow", "file": files, "column": "rain"}})
    assert case.replace({"boundary.surface.rate": {"file": files}}).boundary["surface"].rate.values == approx(
        np.array(RAIN) / 1000
    )
    assert scores(case)["count"] == 8
    write(tmp_path / "1.csv", "date,rain (mm)", [DAILY[5], (day(6), "3..1"), DAILY[7]])
    with pytest.raises(CaseError, match=r"1\.csv, row 3"):
        solve(case)
