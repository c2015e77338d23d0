"""What the shared flags mean."""

import re
from argparse import Namespace
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from fem_seepage.case.reading import load
from fem_seepage.case.schema.case import Case
from fem_seepage.case.schema.keys import parse_assignment
from fem_seepage.cli.printing import note, show
from fem_seepage.output.wording import Table
from fem_seepage.output.writers.files import as_json


def overrides(options: Namespace) -> dict[str, Any]:
    return dict(map(parse_assignment, options.set))


def read_case(options: Namespace) -> Case:
    return load(options.case, overrides(options), trust_geometry=options.trust_geometry, analysis=options.analysis)


def default_name(options: Namespace, within: str = "") -> Path:
    """For what a command writes: after the case and the analysis. It is never inside a project that is a folder."""
    case, analysis = options.case, getattr(options, "analysis", None)
    name = case.resolve().name if case.is_dir() else case.stem
    name += "-" + re.sub(r"\W+", "-", analysis).strip("-") if analysis else ""
    inside = case.is_dir() and Path.cwd().is_relative_to(case.resolve())
    return Path(case.resolve().parent if inside else "", within, name)


def out_folder(options: Namespace) -> Path:
    return Path(options.out or default_name(options, "results"))


def report(
    options: Namespace,
    title: str,
    summary: Mapping[str, Any],
    tables: list[Table],
    folder: Path | None,
    after: str = "",
) -> None:
    if options.json:
        print(as_json(summary), end="")
    else:
        show(title, tables)
        print(after, end="")
    if folder:
        note(f"The results are in {folder}")
