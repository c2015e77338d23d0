"""What an import left out, and the other program's results beside ours, as tables."""

from collections.abc import Mapping
from typing import Any

from fem_seepage.case.schema.case import Case
from fem_seepage.output.wording import Table, number
from fem_seepage.post.quantities import unit_of


def import_tables(case: Case) -> list[Table]:
    if not case.imported:
        return []
    program = case.imported.program
    found = [
        Table("Notes on the import", [f"read from {program}"], [[each] for each in case.imported.notes]),
        Table("Left out of the import", ["left out"], [[each] for each in case.imported.left_out]),
    ]
    return [table for table in found if table.rows]


def stored_tables(case: Case, summary: Mapping[str, Any]) -> list[Table]:
    """Differences are ours minus the stored."""
    if not (found := summary.get("imported")):
        return []
    program, length, timed = found["program"], case.units.length, bool(case.time)
    time = [f"time ({case.units.time})"] * timed
    series = [
        [
            field,
            unit_of(field, case) or "-",
            *[number(each.get("time"), 7)] * timed,
            number(each.get("stored")),
            number(each.get("ours", "no value")),
            number(each.get("difference"), 3),
            "-" if each.get("relative_difference") is None else f"{100 * each['relative_difference']:+.2f} %",
            *[number(each.get("rms"), 3)] * timed,
        ]
        for field, each in found["series"].items()
    ]
    heads = [
        [
            *[number(each["time"], 7)] * timed,
            f"{each['count']:,}" + f", and {each['outside']:,} outside the soil" * bool(each["outside"]),
            *(number(each.get(key), 3) for key in ("rms", "mean", "largest")),
            number(each.get("place")),
        ]
        for each in found["heads"]
    ]
    if len(heads) > 1:
        heads.append(["all", "", number(found.get("heads_rms"), 3), "", "", ""])
    of_series = ["field", "unit", *time, program, "here", "difference", "relative", *["rms over the run"] * timed]
    of_heads = [*time, f"{program}'s nodes", f"rms difference in head ({length})", "mean", "largest", "at x, z"]
    return [
        Table(f"Results here and in {program}", of_series, series),
        Table(f"Heads here minus those in {program}", of_heads, heads),
    ]
