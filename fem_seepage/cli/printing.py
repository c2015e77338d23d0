"""Text for the terminal. Users' words are printed as they are, never as markup or control codes."""

import sys
import textwrap
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager

from fem_seepage.output.wording import Table

_WIDTH = 110
"""At which a table of sentences is wrapped."""


def _plain(text: str) -> str:
    return "".join(character if character.isprintable() or character == "\n" else "?" for character in text)


def note(text: str) -> None:
    """Progress, warnings and errors go to standard error."""
    print(_plain(text), file=sys.stderr, flush=True)


@contextmanager
def progress_bar(enabled: bool = True) -> Iterator[Callable[[str, float | None], None]]:
    """A bar with the time remaining on a terminal. In a log, a line for each tenth."""
    if enabled and sys.stderr.isatty():
        from rich.console import Console
        from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeRemainingColumn

        parts = (
            TextColumn("{task.description}", markup=False),
            BarColumn(),
            TaskProgressColumn(),
            TimeRemainingColumn(),
        )
        with Progress(*parts, console=Console(stderr=True)) as bar:
            task = bar.add_task("", total=1)
            yield lambda text, share: bar.update(task, description=text, completed=share or 0)
        return
    told = -1

    def tell(text: str, share: float | None) -> None:
        nonlocal told
        if share is None:
            note(text)
        elif int(10 * share) != told:  # a transient run may start again
            told = int(10 * share)
            note(f"{share:4.0%} {text}")

    yield tell


def show(title: str, tables: Iterable[Table]) -> None:
    if title:
        print(_plain(title), end="\n\n")
    for table in tables:
        rows = [[_plain(cell) for cell in row] for row in [table.header, *table.rows] if row]
        if len(table.header) == 1:
            rows = [[line] for (cell,) in rows for line in textwrap.wrap(cell, _WIDTH, subsequent_indent="  ")]
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        if table.header:
            rows.insert(1, ["-" * width for width in widths])
        for row in rows:
            print("  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip())
        print()
