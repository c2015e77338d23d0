"""A script's observers, on a thin confined layer whose head follows that at its base at once."""

import json
from collections import deque

import meshio
import numpy as np
import pytest
from building import CASES
from pytest import approx

from fem_seepage import Case, CaseError, ConvergenceError, Observer, load, solve
from fem_seepage.case.schema.keys import flatten
from fem_seepage.flow.solvers.linear import LinearSolver

BASE = [[0, 3.0], [1, 4.5], [4, 3.0]]
SETTLED = 1e-3
"""Between outputs, a step is solved only to a share of the tolerance."""


def layer(**more):
    tables = {
        "geometry": {"kind": "column", "depth": 3},
        "soil": [{"k": 2, "specific_storage": 1e-9}],
        "boundary": {"surface": {"type": "water", "level": 3}, "base": {"type": "head", "head": BASE}},
        "model": {"kind": "saturated"},
        "mesh": {"adapt": False},
        "time": {"end": 6, "every": 2, "initial": "steady"},
    }
    return Case(**tables | more)


def excess(time):
    return np.interp(time, *np.transpose(BASE)) - 3


class Highest(Observer):
    times = (0.3,)

    def begin(self):
        self.state.update(head=-np.inf, times=[], by_step={}, nodal=None)

    def step(self, step):
        state = self.state
        state["head"] = max(state["head"], step.head(0, 1))
        state["times"].append(step.time)
        state["by_step"][len(state["times"])] = (step.length, np.float64(step.flow("base")))
        state["nodal"] = step.heads if state["nodal"] is None else np.maximum(state["nodal"], step.heads)

    def readings(self):
        return {"head": np.float64(self.state["head"]), "nothing": np.nan}

    def summary(self):
        return {"nodal": self.state["nodal"], "time": sum(length for length, _ in self.state["by_step"].values())}

    def warnings(self):
        return ["The head rose."]


@pytest.fixture
def stop_after_first_output(monkeypatch):
    monkeypatch.setattr("fem_seepage.run.run._AFTER_OUTPUT_SECONDS", -1)
    monkeypatch.setattr("fem_seepage.run.run._CHECKPOINT_SHARE", np.inf)

    def stop(text, share):
        if share > 0.3:
            raise KeyboardInterrupt

    def run(folder, observers):
        with pytest.raises(KeyboardInterrupt):
            solve(layer(), folder=folder, progress=stop, observers=observers)

    return run


def test_every_step_shows_darcy_s_law():
    seen = []

    class Checking(Observer):
        times = (2.5,)

        def step(self, step):
            rise, z = excess(step.time), step.points[:, 1]
            assert step.heads == approx(3 + rise * (1 - z / 3), abs=SETTLED) and step.pressure_heads == approx(
                step.heads - z
            )
            assert (step.head(0, 1.5), step.pressure_head(0, 1.5)) == approx(
                (3 + rise / 2, 1.5 + rise / 2), abs=SETTLED
            )
            assert (step.flow("base"), step.flow("surface")) == approx((2 * rise / 3, -2 * rise / 3), abs=SETTLED)
            assert step.water_table(0) == approx(3)
            seen.append((step.time, step.volume("base"), step.storage))
            if step.time == 2.5:
                now = step.solution()
                assert (now.summary["time"], now.summary["discharge"]) == approx((2.5, 2 * rise / 3), abs=SETTLED)
                assert now.field("head") == approx(step.heads) and now.probe(0, 0)["head"] == approx(3 + rise)
                for refused in (now.history, lambda: now.save(".")):
                    with pytest.raises(CaseError, match="one step"):
                        refused()

    summary = solve(layer(), observers=[Checking()]).summary
    times = [each[0] for each in seen]
    assert len(times) == summary["solver"]["time_steps"] + 1 and times == sorted({0, 2.5, 6, *times})
    assert seen[-1][1:] == approx((summary["boundaries"]["base"]["volume"], summary["storage"]), rel=1e-5)


def test_its_fields_are_in_the_history_the_summary_and_the_files(tmp_path):
    solution = solve(layer(), observers=[Highest()])
    own = solution.summary["observers"]["Highest"]
    assert (own["head"], own["nothing"], own["time"]) == (approx(4, abs=SETTLED), None, approx(6))
    assert own["nodal"] == approx(4.5 - solution.points[:, 1] / 2, abs=SETTLED)
    assert solution.history()["observers.Highest.head"].tolist() == approx([4] * 3, abs=SETTLED)
    at = solution.summary["warnings"].index("The head rose.")
    assert solution.summary["warning_kinds"][at] == {"kind": "observer", "subject": "Highest"}
    assert {type(each) for each in flatten(solution.summary["history"][-1]).values()} <= {float, str, list, type(None)}
    solution.save(tmp_path, figures=False)
    assert json.loads((tmp_path / "summary.json").read_text(encoding="utf-8")) == solution.summary
    assert "observers.Highest.head" in (tmp_path / "history.csv").read_text(encoding="utf-8")


def test_its_state_outlives_a_checkpoint(tmp_path, stop_after_first_output):
    class Forgetful(Observer): ...

    stop_after_first_output(tmp_path, [Highest(), Forgetful()])
    with pytest.raises(CaseError, match="begun with the observer 'Forgetful'"):
        solve(layer(), folder=tmp_path, resume=True, observers=[Highest()])
    resumed, whole, shares = Highest(), Highest(), []
    summary = solve(
        layer(), folder=tmp_path, resume=True, observers=[resumed, Forgetful()], progress=lambda _, x: shares.append(x)
    ).summary
    assert min(shares) > 1 / 3 and {"kind": "resume", "subject": "Forgetful"} in summary["warning_kinds"]
    assert summary["observers"]["Highest"] == solve(layer(), observers=[whole]).summary["observers"]["Highest"]
    assert resumed.state["by_step"] == whole.state["by_step"] and 0.3 in resumed.state["times"]


def test_it_begins_afresh_on_a_finer_mesh():
    class Rounds(Observer):
        begun = 0

        def begin(self):
            self.begun += 1

        def step(self, step):
            self.state["steps"] = self.state.get("steps", -1) + 1

    # So soon after a jump in head, the front is thinner than the first mesh's elements.
    base, time = {"type": "head", "head": 4}, {"end": 0.01, "outputs": [], "initial": {"water_table": 3}}
    case = layer(time=time, mesh={}, probes={"near": [0, 0.05]}).replace(
        {"boundary.base": base, "soil.0.specific_storage": 1, "soil.0.k": 0.02}
    )
    rounds = Rounds()
    summary = solve(case, observers=[rounds]).summary
    assert rounds.begun > 1 and rounds.state["steps"] == summary["solver"]["time_steps"]


def faulty(**members):
    return [type("Mine", (Observer,), members)()]


def give_up(self, step):
    if step.time >= 2:
        raise ConvergenceError("of its own")


def keep_steps(self, step):
    self.first = getattr(self, "first", step)
    self.first.flow("base")


@pytest.mark.parametrize(
    ("observers", "message"),
    [
        ([Highest], "not an instance"),
        (Highest(), "must be a list"),
        ([Highest(), Highest()], "two are named 'Highest'"),
        (faulty(name="a.b"), "letters, digits"),
        (faulty(times=[7]), "'Mine', in times: 7 is not between"),
        (faulty(step=lambda self, step: 1 / 0), r"'Mine', in step\(\) at time 0: ZeroDivisionError"),
        (faulty(step=give_up), "at time 2: ConvergenceError: of its own"),
        (faulty(step=keep_steps), "time 0 has passed"),
        (faulty(step=lambda self, step: step.flow("bse")), "Did you mean 'base'"),
        (faulty(step=lambda self, step: step.head(0, 9)), "outside the soil"),
        (faulty(begin=lambda self: self.state.update(last=deque())), "in state: it holds a deque"),
        (faulty(readings=lambda self: None), "must return a dictionary"),
        (faulty(readings=lambda self: {"a": [1]}), "'a' must be a number"),
        (
            faulty(readings=lambda self: {f"a{self.state.setdefault(len(self.state), len(self.state))}": 1}),
            "every output",
        ),
        (faulty(summary=lambda self: {1: 2}), "key 1 must be text"),
    ],
)
def test_a_faulty_observer_is_named_with_its_fault(observers, message):
    with pytest.raises(CaseError, match=message):
        solve(layer(), observers=observers)


def test_a_steady_case_refuses_observers():
    with pytest.raises(CaseError, match=r"Add a \[time\] table"):
        solve(load(CASES / "weir.toml"), observers=[Highest()])


@pytest.mark.slow
def test_the_results_do_not_depend_on_where_blocks_end(monkeypatch):
    changes = {"time.end": 6, "time.every": 2.5, "model.tolerance": 0.1, "mesh.adapt": False}
    changes |= {"boundary.surface.rate": [[0, 0], [1, 0.06], [3.5, 0]], "time.start": "2023-01-29"}
    changes |= {"season": {"growing": ["30 Jan", "2 Feb"], "field_work": ["29 Jan", "2 Feb"]}}
    case = load(
        CASES / "year_of_weather.toml", changes | {"boundary.surface.evaporation": 0, "roots.transpiration": 0.002}
    )
    whole = solve(case).summary
    monkeypatch.setattr("fem_seepage.post.observers.peaks.Peaks.entries_wanted", lambda self, times: range(len(times)))
    assert solve(case).summary == whole
    assert whole["years"]["2023"]["sew30"] > 0 and len(whole["water_budget"]["months"]) == 2


def test_a_run_without_a_folder_saves_what_one_with_a_folder_writes(tmp_path, monkeypatch):
    factorisations, factor = [], LinearSolver.factor
    solve(layer(), folder=tmp_path / "with").save(tmp_path / "with", figures=False)
    solution = solve(layer())
    monkeypatch.setattr(LinearSolver, "factor", lambda *given: factorisations.append(1) or factor(*given))
    solution.save(tmp_path / "without", figures=False)
    # One for fields.vtu, and one for all the stream functions of the series.
    assert len(factorisations) == 2
    for path in (tmp_path / "with").rglob("*.*"):
        other = tmp_path / "without" / path.relative_to(tmp_path / "with")
        assert other.exists() and (path.suffix in (".npz", ".html") or other.read_bytes() == path.read_bytes()), path
    stream = meshio.read(tmp_path / "without/series/fields_00000.vtu").point_data["stream_function"]
    assert np.ptp(stream) == approx(2 / 3 * excess(2))
    assert (
        solve(layer(), folder=tmp_path / "without", resume=True).summary["boundaries"] == solution.summary["boundaries"]
    )
