"""Runs that start from the end of a `[parent.NAME]`."""

import json

import jsonschema
import pytest
import tomlkit
from pytest import approx

from fem_seepage import Case, CaseError, load, solve
from fem_seepage.case.schema.json_schema import json_schema
from fem_seepage.output.inputs import inputs

FED = {"surface": {"type": "flux", "rate": 0.1}, "base": {"type": "head", "head": 3}}


def closed_after(parent, **more):
    """A column that is shut, so that it comes to rest at the mean of its parent's heads."""
    return {
        "geometry": {"kind": "column", "depth": 2},
        "soil": [{"k": 0.5, "specific_storage": 0.01}],
        "model": {"kind": "saturated"},
        "probes": {"p": [0, 1.9]},
        "time": {"end": 1, "outputs": [1], "initial": {"parent": "before"}},
        "parent": {"before": parent},
    } | more


@pytest.mark.parametrize(
    ("values", "mean"), [({}, 3.2), ({"soil.0.k": 0.25}, 3.4), ({"parent.before.boundary.base.head": "4 m"}, 4.2)]
)
def test_a_run_starts_from_its_steady_parent_as_that_is_changed(values, mean):
    case = Case(**closed_after({"boundary": FED})).replace(values)
    assert solve(case).summary["probes"]["p"]["head"] == approx(mean, abs=2e-3)


def test_a_transient_parent_is_stored_without_its_files(tmp_path):
    (tmp_path / "rate.csv").write_text("time,rate\n0,0.01\n2,0\n5,0\n")
    rate = {"file": "rate.csv", "column": "rate", "unit": "m/d"}
    before = {"boundary": {"surface": {"type": "flux", "rate": rate}}, "time": {"end": 5, "initial": {"head": 3}}}
    (tmp_path / "a.toml").write_text(tomlkit.dumps(closed_after(before)))
    stored = json.dumps(load(tmp_path / "a.toml").to_json_dict())
    (tmp_path / "rate.csv").unlink()
    case = Case(**json.loads(stored))
    jsonschema.validate(closed_after(before), json_schema())
    # 0.02 m of water, in 2 m of soil that stores 0.01 for each metre of head.
    assert solve(case).summary["probes"]["p"]["head"] == approx(4, abs=2e-3)
    assert ["parent.before.time.end", "5", "5 d"] in inputs(case).rows


def test_a_parents_doubts_and_failures_are_passed_on():
    sucked = {"boundary": {"base": {"type": "head", "head": 1}, "surface": {"type": "flux", "rate": 0.1}}}
    summary = solve(Case(**closed_after(sucked))).summary
    said = summary["warnings"][[each["kind"] for each in summary["warning_kinds"]].index("parent")]
    assert said.startswith("In the parent 'before': The pressure head falls")
    with pytest.raises(CaseError, match="In the parent 'before': boundary: the section has no fixed head"):
        solve(Case(**closed_after({})))


@pytest.mark.parametrize(
    ("parent", "words"),
    [
        ({"time": {"end": 1, "initial": {"parent": "before"}}}, "no such"),
        ({"boundry": {}}, "parent.before.boundry: unknown key. Did you mean 'boundary'"),
        ({"geometry": {"depth": -1}}, "In the parent 'before': geometry.depth"),
        ({"model": {"kind": "free-surface"}}, "cannot have the free-surface model"),
    ],
)
def test_a_wrong_parent_is_refused(parent, words):
    with pytest.raises(CaseError, match=words):
        Case(**closed_after(parent))
