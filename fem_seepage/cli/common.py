"""What the shared flags mean."""

from argparse import Namespace
from pathlib import Path

from fem_seepage.case.keys import parse_assignment
from fem_seepage.case.reading import load
from fem_seepage.case.schema import Case


def read_case(options: Namespace) -> Case:
    return load(options.case, dict(map(parse_assignment, options.set)))


def out_folder(options: Namespace) -> Path:
    return Path(options.out or Path("results") / options.case.stem)
