"""Copy a .geo script, and what it includes, into a folder of its own, refusing what could do harm.

A .geo file is a program, and gmsh has no option that makes it safe. This is a guard, not a sandbox. The copy is
written from the tokens that were checked, so that gmsh cannot read the text in another way.
"""

import re
import shutil
from collections.abc import Callable
from pathlib import Path, PurePosixPath, PureWindowsPath

from fem_seepage.case.text import read_text
from fem_seepage.errors import CaseError

MOST_NESTED = 16
MOST_FILES = 200
_TOKEN = re.compile(
    r"""(?P<blank>[^\S\n]+|//[^\n]*|/\*.*?(?:\*/|\Z))|\n|"[^"]*"|'[^']*'|(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"""
    r"|[A-Za-z_][A-Za-z0-9_]*|[-+*/<>=!]=|&&|\|\||\+\+|--|>>|<<|::|\.\.\.|.",
    re.DOTALL,
)
_RUNS = {
    "System",
    "SystemCall",
    "NonBlockingSystemCall",
    "OnelabRun",
    "SendToServer",
    "ExternalProcess",
    "CommandLine",
    "Solver",
    "Parse",
    "ParseString",
    "GmshOption",
    "TextEditor",
    "DeleteFile",
    "RenameFile",
}
_READS = {"Include", "Merge", "MergeWithBoundingBox", "ShapeFromFile", "ListFromFile", "FileExists"}
_SHAPES = {".step", ".stp", ".iges", ".igs", ".brep"}


class Guard:
    def __init__(self, folder: Path, allowed: list[Path], trusted: bool) -> None:
        self.folder, self.allowed, self.trusted = folder, [each.resolve() for each in allowed], trusted
        self.copies: dict[str, Path] = {}
        """The original of each file in the folder."""

    def copy(self, path: Path, depth: int = 0) -> Path:
        if depth > MOST_NESTED or len(self.copies) > MOST_FILES:
            raise CaseError(
                f"{path}: Include goes more than {MOST_NESTED} deep, or takes in more than {MOST_FILES} files."
            )
        target = self._name_for(path, ".geo")
        tokens = [
            match[0] if not match["blank"] else "\n" * match[0].count("\n")
            for match in _TOKEN.finditer(read_text(path))
        ]
        words = [index for index, token in enumerate(tokens) if token.strip()]
        code = [tokens[index] for index in words]
        position = 0
        while position < len(code):
            start, position = (
                position,
                self._check(code, position, path, depth, lambda at: "".join(tokens[: words[at]]).count("\n") + 1),
            )
            for at in range(start, position):
                tokens[words[at]] = code[at]
        target.write_text(" ".join(tokens) + "\n", encoding="utf-8")
        return target

    def _name_for(self, path: Path, suffix: str) -> Path:
        name = f"file{len(self.copies)}{suffix}"
        self.copies[name] = path
        return self.folder / name

    def _check(self, code: list[str], at: int, path: Path, depth: int, line: Callable[[int], int]) -> int:
        """Check the token at a place, and change it and those after it as needed. Returns the next place."""
        word, before = code[at], code[at - 1] if at else ";"
        after = [*code[at + 1 : at + 4], "", "", ""]

        def refuse(what: str, name: str = word) -> None:
            if not self.trusted:
                raise CaseError(
                    f"{path}, line {line(at)}: {name} {what}, so the file was not run. "
                    "If you trust it, add --trust-geometry."
                )

        def statement() -> list[str]:
            return code[at : code.index(";", at) + 1 if ";" in code[at:] else len(code)]

        if word in ('"', "'") or (word[0] in "\"'" and word[-2] == "\\" and len(word) > 2):
            refuse("has a quotation mark that gmsh might pair in another way", "a string")
        elif word in _RUNS and (word != "Solver" or after[0] == "."):
            refuse("can run a command")
        elif word.endswith("FileName") and after[0] in ("=", "+=") and before == ".":
            refuse("can write or read a file anywhere", f"{code[at - 2]}.{word}")
        elif word in ("S2N", "StringToName") and "." in (before, *statement()):
            refuse("can spell a name that is not checked")
        elif word == "Plugin" and after[1] != "Crack":
            refuse("can write or read a file anywhere", f"Plugin({after[1]})")
        elif word == "Exit" or (word in ("Save", "Print") and "." not in (before, after[0])):
            # The mesh is taken from memory, so these are dropped.
            dropped = statement()
            if any(_outside(each[1:-1]) for each in dropped if each[0] in "\"'"):
                refuse("writes outside its own folder")
            code[at : at + len(dropped)] = [""] * len(dropped)
            return at + len(dropped)
        elif word == "CreateDir" or (word == "Printf" and _redirect(statement())):
            target = after[:2] if word == "CreateDir" else _redirect(statement())
            if (
                len(target) != 2
                or target[0][0] not in "\"'"
                or target[1] != ";"
                or _outside(target[0][1:-1])
                or target[0][1:].lower().lstrip("./\\").startswith("file")
            ):
                refuse("may write outside its own folder")
        elif word in _READS:
            offset = 1 if after[0] in ("(", "[") else 0
            if after[offset][:1] not in ('"', "'") or after[offset + 1] not in (";", ")", "]"):
                refuse("reads a file whose name is worked out as it runs")
            else:
                code[at + 1 + offset] = (
                    f'"{self._take(word, path.parent / after[offset][1:-1].replace(chr(92), "/"), depth, refuse)}"'
                )
                return at + 2 + offset
        return at + 1

    def _take(self, word: str, source: Path, depth: int, refuse: Callable[[str], None]) -> str:
        """Bring in a file that the script reads, and return the name of the copy."""
        if not any(source.resolve().is_relative_to(folder) for folder in self.allowed):
            refuse(f"reads {source}, outside the case's own folder")
        suffix = source.suffix.lower()
        if word == "Include" or (word.startswith("Merge") and suffix == ".geo"):
            return self.copy(source, depth + 1).name
        if word not in ("ListFromFile", "FileExists") and suffix not in _SHAPES:
            refuse(f"takes in {source.name}, in which gmsh would run any script")
        target = self._name_for(source, suffix if word != "ListFromFile" else ".txt")
        if source.is_file():
            shutil.copyfile(source, target)
        elif word != "FileExists":
            raise CaseError(f"Cannot read {source}, which the .geo file names.")
        return target.name


def _outside(name: str) -> bool:
    return any(
        path.anchor or ".." in path.parts for path in (PurePosixPath(name), PureWindowsPath(name))
    ) or name.startswith("~")


def _redirect(statement: list[str]) -> list[str]:
    """What follows the > of a Printf; nothing if it writes to the terminal."""
    depth = 0
    for index, word in enumerate(statement):
        depth += (word in ("(", "[", "{")) - (word in (")", "]", "}"))
        if not depth and word in (">", ">>"):
            return statement[index + 1 :] or [";"]
    return []
