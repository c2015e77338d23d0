"""Finished runs, one file each, so that a study that is killed loses only those under way."""

import json
import os
import re
from collections import Counter
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from fem_seepage.filesystem import replace_file
from fem_seepage.output.writers.files import writing_to
from fem_seepage.studies.batch.task import Outcome
from fem_seepage.version import __version__

FORMAT = 1
UNKNOWN = "0.2.0 or earlier"
"""Those releases name themselves only in a run's summary, which a design or a failed run does not have."""
_VERSION, _HEAD = re.compile(rb'"version": "([\w.+!-]+)"'), 200
"""It comes within this many bytes of a file's start, so that long histories need not be read for it."""


class Store:
    def __init__(self, folder: Path) -> None:
        self.folder = folder

    def get(self, key: str) -> Outcome | None:
        try:
            stored = json.loads((self.folder / f"{key}.json").read_bytes())
        except (OSError, ValueError):
            return None
        return stored if isinstance(stored, dict) and stored.get("format") == FORMAT and "status" in stored else None

    def from_other_versions(self) -> dict[str, int]:
        """How many runs each other version of the program has stored. Their keys differ, so none is overwritten."""
        counts: Counter[str] = Counter()
        for path in self.folder.glob("*.json"):
            with suppress(OSError), path.open("rb") as file:
                if (head := file.read(_HEAD)).startswith(b'{"format": '):
                    counts[found[1].decode() if (found := _VERSION.search(head)) else UNKNOWN] += 1
        return {version: count for version, count in sorted(counts.items()) if version != __version__}

    def put(self, key: str, outcome: Outcome) -> None:
        with writing_to(self.folder):
            self.folder.mkdir(parents=True, exist_ok=True)
            scratch = self.folder / f".{key}.{os.getpid()}"
            scratch.write_text(json.dumps({"format": FORMAT, "version": __version__, **outcome}), encoding="utf-8")
            replace_file(scratch, self.folder / f"{key}.json")


def why_solved_again(others: Mapping[str, int]) -> str:
    """From `Store.from_other_versions`."""
    held = " and ".join(f"{count:,} run{'s' * (count > 1)} from version {version}" for version, count in others.items())
    return (
        f"The store holds {held} of fem-seepage. This is {__version__}, whose results may differ, so it reuses only "
        "its own runs and solves the others again. Their files are kept."
    )
