"""Text for the terminal. Users' words are printed as they are, never as markup or control codes."""

import sys
from collections.abc import Iterable

from fem_seepage.output.wording import Table


def _plain(text: str) -> str:
    return "".join(character if character.isprintable() or character == "\n" else "?" for character in text)


def note(text: str) -> None:
    """Progress, warnings and errors go to standard error."""
    print(_plain(text), file=sys.stderr, flush=True)


def show(title: str, tables: Iterable[Table]) -> None:
    if title:
        print(_plain(title), end="\n\n")
    for table in tables:
        rows = [[_plain(cell) for cell in row] for row in [table.header, *table.rows] if row]
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        if table.header:
            rows.insert(1, ["-" * width for width in widths])
        for row in rows:
            print("  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip())
        print()
