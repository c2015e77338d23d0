from building import CASES

from fem_seepage import Case, load, solve


def test_a_warning_that_recurs_is_given_once_for_each_subject():
    lines = {"a": [[0, 1], [0.5, 1]], "b": [[0.5, 1], [1, 1]], "base": [[0, 0], [1, 0]]}
    forced = {"type": "flux", "rate": [[0, 3], [1, 5]]}
    summary = solve(
        Case(
            geometry={"kind": "polygons", "regions": {"soil": [[0, 0], [1, 0], [1, 1], [0, 1]]}, "lines": lines},
            soil=[{"k": 1, "specific_storage": 1e-6}],
            boundary={"a": forced, "b": forced, "base": {"type": "head", "head": 1}},
            model={"kind": "saturated", "tolerance": 0.1},
            time={"end": 2, "every": 0.5, "initial": "steady"},
        )
    ).summary
    assert summary["warning_kinds"] == [{"kind": "forced-flux", "subject": name} for name in "ab"]
    assert [text.partition(":")[0] for text in summary["warnings"]] == ["boundary.a.rate", "boundary.b.rate"]


def test_a_steady_run_gives_kinds_too():
    observed = {"opposed": {"field": "boundaries.downstream.flow", "value": 1}}
    summary = solve(load(CASES / "weir.toml", {"model.tolerance": 0.02, "observations": observed})).summary
    kinds = [tuple(each.values()) for each in summary["warning_kinds"]]
    assert kinds == [("exit-gradient", "downstream"), ("observations", "opposed")] and len(summary["warnings"]) == 2
