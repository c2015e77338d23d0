"""What HYDRUS-1D stored: T_LEVEL.OUT, OBS_NODE.OUT and NOD_INF.OUT. A file that cannot be used is named in a note."""

import re
from collections.abc import Iterable

import numpy as np

from fem_seepage.arrays import Floats
from fem_seepage.case.foreign.hydrus.draft import Draft, tidy
from fem_seepage.case.foreign.hydrus.list_directed import real, text_of
from fem_seepage.case.foreign.project import StoredHeads, StoredSeries

_TOTALS = {
    "sum(vtop)": ("boundaries.surface.volume", -1),
    "sum(vbot)": ("boundaries.base.volume", 1),
    "sum(vroot)": ("roots.volume", -1),
    "sum(runoff)": ("boundaries.surface.runoff", 1),
    "sum(evap)": ("boundaries.surface.evaporation", 1),
    "volume": ("storage", 1),
}
_NOISE = 1e-3
"""A total that stays below this share of the largest is rounding: a closed end, or runoff that never happened."""
_TOUCHING = re.compile(r"(?<=[\d*])(?=-\d*\.)")
"""Where a negative number fills its column."""


def probe_name(node: int) -> str:
    return f"node{node + 1}"


def add_results(draft: Draft) -> None:
    for name, add in (("T_LEVEL.OUT", _totals), ("OBS_NODE.OUT", _observations), ("NOD_INF.OUT", _profiles)):
        if path := draft.folder.find(name):
            if draft.selector["lInverse"]:
                draft.project.notes.append(f"{path.name} is not compared, since it is for the fitted parameters.")
            elif reason := add(draft, text_of(path)):
                draft.project.notes.append(f"{path.name} is not compared, since {reason}.")


def _rows(lines: Iterable[str], width: int) -> Floats:
    """Those that start with a number and are whole. Stars, for a number too wide for its column, are NaN."""
    rows = ([real(word) for word in _TOUCHING.sub(" ", line).split()] for line in lines)
    whole = [row[:width] for row in rows if len(row) >= width and np.isfinite(row[0])]
    return np.array(whole, dtype=float).reshape(len(whole), width)


def _in_run(draft: Draft, table: Floats) -> Floats:
    """With times from the start of the run. Of rows whose times are printed alike, the last is kept."""
    table = table[np.append(np.diff(table[:, 0]) > 0, True)[: len(table)]]
    # Times are printed to a few digits, so the last may be just past the end.
    table = table[(table[:, 0] > draft.start) & (table[:, 0] <= draft.end + 1e-4 * (draft.end - draft.start))]
    table[:, 0] = [tidy(time) for time in np.minimum(table[:, 0], draft.end) - draft.start]
    return np.asarray(table, dtype=np.float64)


def _totals(draft: Draft, text: str) -> str | None:
    if not (header := re.search(r"(?im)^\s*Time\s+rTop.*$", text)):
        return "it has no table"
    # Columns after the count of steps may be left blank.
    names = header[0].lower().partition("tlevel")[0].split()
    table = _in_run(draft, _rows(text[header.end() :].split("\n"), len(names)))
    if not len(table):
        return "it has no times within the run"
    tables, project, columns = draft.project.tables, draft.project, dict(zip(names, table.T, strict=True))
    largest = max(
        np.nan_to_num(np.abs(columns.get(name, 0))).max() for name in ("sum(vtop)", "sum(vbot)", "sum(vroot)")
    )
    for name, (field, sign) in _TOTALS.items():
        of_weather = field.endswith(("runoff", "evaporation"))
        if name not in columns or (of_weather and tables["boundary"]["surface"]["type"] != "rain"):
            continue
        if (np.abs(columns[name]) > _NOISE * largest).any():
            project.series.append(StoredSeries(field, table[:, 0], sign * columns[name]))
    last, length = table[-1, 0], draft.end - draft.start
    if last < length * (1 - 1e-4):
        project.notes.append(
            f"The stored run stops at time {last:g} of {length:g}, so the results are compared only that far."
        )
    return None


def _observations(draft: Draft, text: str) -> str | None:
    nodes = [int(each) - 1 for each in re.findall(r"Node\(\s*(\d{1,6})\)", text)]
    if not (header := re.search(r"(?im)^\s*time\s+h\s+theta.*$", text)):
        return "it has no table" if draft.profile.observed else None
    names = header[0].lower().split()
    # Some versions name only the first ten nodes.
    if nodes != draft.profile.observed[: len(nodes)] or names.count("h") != len(nodes):
        return "its nodes are not those of PROFILE.DAT"
    table = _in_run(draft, _rows(text[header.end() :].split("\n"), len(names)))
    if not len(table):
        return "it has no times within the run"
    firsts = dict(zip(nodes, (column for column, name in enumerate(names) if name == "h"), strict=True))
    for node, first in firsts.items():
        for column, field in enumerate(("pressure_head", "water_content"), start=first):
            series = StoredSeries(f"probes.{probe_name(node)}.{field}", table[:, 0], table[:, column])
            draft.project.series.append(series)
    return None


def _profiles(draft: Draft, text: str) -> str | None:
    profile, found = draft.profile, []
    _, *parts = re.split(r"(?m)^\s*Time:\s*(\S+)\s*$", text)
    points, slack = np.column_stack([0 * profile.z, profile.z]), 0.01 + 1e-4 * profile.z[0]
    for time, block in zip(map(real, parts[::2]), parts[1::2], strict=True):
        rows = _rows(block.split("\n"), 4)
        # The last block of a run that was stopped may be cut short.
        if len(rows) != len(points) or not draft.start < time <= draft.end + 1e-4 * (draft.end - draft.start):
            continue
        if np.abs(rows[0, 1] - rows[:, 1] - profile.depths).max() > slack:
            return "its nodes are not those of PROFILE.DAT"
        found.append(StoredHeads(tidy(min(time, draft.end) - draft.start), points, rows[:, 2]))
    draft.project.heads += found
    return None if found else "it has no whole profile of these nodes within the run"
