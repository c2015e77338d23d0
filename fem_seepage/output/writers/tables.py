"""Tables as CSV, Markdown and LaTeX. In each, users' text stays text."""

import csv
import io
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from fem_seepage.output.wording import Table

_LATEX = {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    "]": "{]}",
    "*": "{*}",
    "²": r"\textsuperscript{2}",
    "³": r"\textsuperscript{3}",
}
_LATEX |= {character: "\\" + character for character in "&%$#_{}"}


def as_cell(value: Any) -> Any:
    """A spreadsheet would run text that starts like a formula, so that gets an apostrophe."""
    formula = isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{value}" if formula else "" if value is None else value


def csv_encoding(text: str) -> str:
    """Excel reads UTF-8 only after a byte-order mark. Other programs may trip on one, so plain ASCII has none."""
    return "utf-8" if text.isascii() else "utf-8-sig"


def write_csv(path: Path, rows: Sequence[Mapping[str, Any]]) -> None:
    columns, text = list(dict.fromkeys(key for row in rows for key in row)), io.StringIO()
    csv.writer(text).writerows([map(as_cell, columns), *([as_cell(row.get(key)) for key in columns] for row in rows)])
    path.write_text(text.getvalue(), encoding=csv_encoding(text.getvalue()), newline="")


def as_markdown(table: Table) -> str:
    def line(cells: list[str]) -> str:
        plain = (re.sub(r"([\\`*\[\]|~$]|\b_|_\b)", r"\\\1", " ".join(cell.split())) for cell in cells)
        return f"| {' | '.join(plain)} |\n".replace("&", "&amp;").replace("<", "&lt;")

    return line(table.header) + "|---" * len(table.header) + "|\n" + "".join(map(line, table.rows))


def as_latex(table: Table) -> str:
    def escaped(text: str) -> str:
        return "".join(_LATEX.get(character, character) for character in " ".join(text.split()))

    def line(cells: list[str]) -> str:
        return " & ".join(map(escaped, cells)) + " \\\\\n"

    top = f"\\begin{{table}}\n\\centering\n\\caption{{{escaped(table.title)}}}\n"
    top += f"\\begin{{tabular}}{{{'l' * len(table.header)}}}\n\\hline\n"
    return (
        top
        + line(table.header)
        + "\\hline\n"
        + "".join(map(line, table.rows))
        + "\\hline\n\\end{tabular}\n\\end{table}\n"
    )
