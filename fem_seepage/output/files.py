"""Write the result files of a run, all of them or none."""

import json
import shutil
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from fem_seepage.errors import CaseError
from fem_seepage.output.report import run_report
from fem_seepage.output.vtu import write_vtu
from fem_seepage.post.results import Results

_FIGURES = ("flownet.png", "flownet.svg")


def as_json(data: Mapping[str, Any]) -> str:
    return json.dumps(data, indent=2, allow_nan=False) + "\n"


@contextmanager
def staging(folder: Path) -> Iterator[Path]:
    """A scratch folder whose files move into `folder` once they have all been written."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        scratch = Path(tempfile.mkdtemp(prefix=".writing-", dir=folder))
        try:
            yield scratch
            # The summary goes last: whoever finds a new one finds the rest of its run too.
            files = sorted(scratch.iterdir(), key=lambda file: file.name == "summary.json")
            for file in files:
                if (folder / file.name).is_dir():
                    raise IsADirectoryError(0, f"{file.name} is a folder")
            for file in files:
                file.replace(folder / file.name)
        finally:
            shutil.rmtree(scratch, ignore_errors=True)
    except OSError as error:
        raise CaseError(f"Cannot write to {folder}: {error.strerror}. Choose another folder with --out.") from None


def write_results(folder: Path, results: Results, summary: Mapping[str, Any], figures: bool) -> None:
    with staging(folder) as scratch:
        (scratch / "summary.json").write_text(as_json(summary), encoding="utf-8")
        write_vtu(scratch / "fields.vtu", results.fields)
        np.savetxt(scratch / "water_table.csv", results.water_table, "%.12g", ",", header="x,z", comments="")
        pictures = {}
        if figures:
            from fem_seepage.output.flow_net import flow_net_figure
            from fem_seepage.output.style import save_figure

            save_figure(flow_net_figure(results), *(scratch / name for name in _FIGURES))
            pictures["Flow net"] = scratch / "flownet.png"
        page = run_report(results.flow.problem.case, summary, pictures)
        (scratch / "report.html").write_text(page, encoding="utf-8")
    if not figures:
        # Those of an earlier run would pass for this one's.
        for name in _FIGURES:
            (folder / name).unlink(missing_ok=True)
