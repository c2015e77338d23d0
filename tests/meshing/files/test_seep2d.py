"""SEEP2D's models."""

import numpy as np
import pytest
from geometry_files import damaged, written
from pytest import approx

from fem_seepage import CaseError, load, solve
from fem_seepage.case.foreign.seep2d import read_seep2d


def seep2d_dam(exit_face, unsaturated=0, n=10):
    """A square dam of quadrilaterals, with k = 2, heads of 10 and 2, and columns that touch."""
    lines = ["Square dam", f"{(n + 1) ** 2:5}{n * n:5}{1:5}{0:5} PLNE       0.0    F      62.4{unsaturated:5}"]
    lines.append(f"{1:5}" + "".join(f"{value:15.13f}"[:15] for value in (2, 2, 0, 1e-4, -0.05)))
    for node, (i, j) in enumerate(np.ndindex(n + 1, n + 1), start=1):
        x, z = 10 * i / n, 10 * j / n
        code, level = (1, 10) if i == 0 else (0, 0) if i < n else (2, 0) if exit_face and z > 2 else (1, 2)
        lines.append(f"{node:5}{0:2}{code:3}" + "".join(f"{value:15.13f}"[:15] for value in (x, z, level)))
    for cell, (i, j) in enumerate(np.ndindex(n, n), start=1):
        first = i * (n + 1) + j + 1
        lines.append("".join(f"{each:5}" for each in (cell, first, first + n + 1, first + n + 2, first + 1, 1)))
    return "\r\n".join(lines) + "\r\n"


@pytest.mark.parametrize(
    ("exit_face", "front", "exact", "within"), [(0, 0, 16, 1e-9), (1, 0, 9.6, 1e-3), (1, 1, 9.6, 1e-2)]
)
def test_a_seep2d_model_runs_as_it_is(cli, tmp_path, exit_face, front, exact, within):
    (tmp_path / "a.s2d").write_bytes(seep2d_dam(exit_face, front).encode())
    assert cli("run", "a.s2d", "--json", "--no-figures").json["discharge"] == approx(exact, rel=within)


def test_a_damaged_model_is_read_or_gives_a_clear_error(tmp_path):
    refused = 0
    for text in damaged(seep2d_dam(True, n=2)):
        try:
            assert len(read_seep2d(written(tmp_path / "a.s2d", text)).cells)
        except CaseError as error:
            refused += len(str(error)) > 20
    assert 50 < refused < 300


def slab(datum=0, kind="PLNE", unsaturated=1, heads=(6, 5), held=4, short=False, rows=4, columns=6):
    """12 by 4, with k = 2 and heads on both ends up to the height `held`. `short` leaves SEEP2D to fill in cards."""
    lines = [
        "Slab",
        f"{(rows + 1) * (columns + 1):5}{rows * columns:5}    1    0 {kind}{datum:10.1f}{9.81:15}{unsaturated:5}",
    ]
    lines.append("    1" + "".join(f"{value:15}" for value in (2.0, 2.0, 0.0, 0.001, -0.3)))
    for node, (i, j) in enumerate(np.ndindex(columns + 1, rows + 1), start=1):
        x, z = 12 * i / columns + (kind == "AXSY"), 4 * j / rows
        fixed = i in (0, columns) and z <= min(held, heads[i > 0] + datum * (held < 4) + 4 * (held == 4))
        if not short or j in (0, rows):
            lines.append(f"{node:5}{short and j == 0:2}{fixed:3}{x:15f}{z:15f}{heads[i > 0] * fixed:15f}")
    for cell, (i, j) in enumerate(np.ndindex(columns, rows), start=1):
        first = i * (rows + 1) + j + 1
        if not short or j == 0 or cell == rows * columns:
            lines.append(
                "".join(f"{each:5}" for each in (cell, first, first + rows + 1, first + rows + 2, first + 1, 1))
            )
    return "\n".join(lines) + "\n"


def run(tmp_path, text, **values):
    return solve(load(written(tmp_path / "a.s2d", text), values)).summary


def test_nodes_and_elements_that_the_file_skips_are_generated(tmp_path):
    whole, short = (read_seep2d(written(tmp_path / "a.s2d", slab(short=each))) for each in (False, True))
    assert (short.points.tolist(), short.cells.tolist()) == (whole.points.tolist(), whole.cells.tolist())
    assert run(tmp_path, slab(short=True))["discharge"] == approx(2 / 3)


def test_the_datum_is_added_to_the_heads(tmp_path):
    found = run(tmp_path, slab(datum=100, heads=(1, 0)), probes={"middle": [6, 2]})
    assert (found["discharge"], found["probes"]["middle"]["head"]) == approx((2 / 3, 100.5))


def test_a_model_with_no_exit_face_keeps_its_unsaturated_function(tmp_path):
    # SEEP2D gives 0.275 on this mesh. Saturated throughout, the slab would pass 0.522.
    assert run(tmp_path, slab(heads=(2, 1), held=2, rows=16, columns=24))["discharge"] == approx(0.275, rel=0.01)


def test_with_no_unsaturated_function_it_has_a_water_table(tmp_path):
    # Dupuit's discharge, less what the missing seepage face holds back.
    assert 0.24 < run(tmp_path, slab(unsaturated=0, heads=(2, 1), held=2))["discharge"] < 0.2503


def test_an_axisymmetric_model_gives_the_flow_round_the_whole_circle(tmp_path):
    assert run(tmp_path, slab(kind="AXSY"))["discharge"] == approx(2 * np.pi * 2 * 4 / np.log(13), rel=1e-3)
    # SEEP2D prints 3.243 for this mesh, per radian. Its quadrilaterals are 4 % above the exact flow; triangles, 5 %.
    own_mesh = run(tmp_path, slab(kind="AXSY"), **{"mesh.adapt": False})
    assert own_mesh["discharge"] == approx(2 * np.pi * 3.243, rel=1e-2)


def test_an_imported_model_needs_the_original_no_more(cli, tmp_path):
    (tmp_path / "a.s2d").write_bytes(seep2d_dam(False).encode())
    assert cli("import", "a.s2d", "--out", "mine/dam.toml").status == 0
    (tmp_path / "a.s2d").unlink()
    assert cli("run", "mine/dam.toml", "--json", "--no-figures").json["discharge"] == approx(16)
