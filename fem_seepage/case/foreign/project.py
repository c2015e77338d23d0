"""Another program's model, as a case with the results that the program stored."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from fem_seepage.arrays import Floats


class TemporaryPath(str):
    """Of a data file that lasts only as long as the process. A report gives its name alone."""


@dataclass(frozen=True)
class StoredSeries:
    """The history of one number, in the case's units and with its signs."""

    field: str
    """Its dotted name in our summary."""
    times: Floats
    values: Floats


@dataclass(frozen=True)
class StoredHeads:
    """Pressure heads at the other program's nodes, in the case's units and coordinates."""

    time: float | None
    """None in a steady analysis."""
    points: Floats
    """A row of x and z for each node."""
    pressure_head: Floats


@dataclass
class Project:
    program: str
    """Such as "SEEP/W"."""
    tables: dict[str, Any]
    """As a case file would give them."""
    comments: dict[str, str] = field(default_factory=dict)
    """Where each table or value came from, by its dotted key."""
    left_out: list[str] = field(default_factory=list)
    """What has no counterpart here, and does not change the answer. What would change it is refused."""
    files: dict[str, str] = field(default_factory=dict)
    """The text of each data file that `tables` names."""
    series: list[StoredSeries] = field(default_factory=list)
    heads: list[StoredHeads] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    """What a user should know of how it was read, each as a sentence."""
    copied: list[Path] = field(default_factory=list)
    """The project's own files that `tables` names. They lie beside it, and an import copies them."""
