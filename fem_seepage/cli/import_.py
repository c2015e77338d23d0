"""`fem-seepage import`"""

from argparse import Namespace
from pathlib import Path

from fem_seepage.case.foreign.case_file import case_text, data_files
from fem_seepage.case.foreign.formats import read_project
from fem_seepage.case.reading import load
from fem_seepage.case.text import read_bytes
from fem_seepage.cli.common import default_name
from fem_seepage.cli.printing import note, show
from fem_seepage.errors import CaseError
from fem_seepage.output.imported import import_tables
from fem_seepage.output.writers.staging import staging


def main(options: Namespace) -> int:
    project = read_project(options.case, options.analysis)
    out: Path = options.out or Path(f"{default_name(options)}.toml")
    if out.suffix.lower() != ".toml":
        raise CaseError(f"--out {out}: give the name of the case file to write, ending in .toml.")
    files = {name: text.encode() for name, text in data_files(project).items()}
    files |= {path.name: read_bytes(path, 200) for path in project.copied}
    # Named after the case, so that several imports can share a folder.
    paths = {name: f"{out.stem}_data/{name}" for name in files}
    written = {out.name: case_text(project, options.case.resolve().name, paths).encode()}
    written |= {paths[name]: content for name, content in files.items()}
    for path in () if options.overwrite else (out.parent / name for name in written):
        if path.exists() or path.is_symlink():
            raise CaseError(
                f"{path} exists already, and nothing was written. Choose another --out, or add --overwrite."
            )
    with staging(out.parent) as scratch:
        for name, content in written.items():
            (scratch / name).parent.mkdir(exist_ok=True)
            (scratch / name).write_bytes(content)
        case = load(scratch / out.name)
    for warning in case.warnings:
        note(f"Warning: {warning}")
    show(case.title, import_tables(case))
    data = f", with its data in {out.parent / f'{out.stem}_data'}" * bool(files)
    show(f"Wrote {out}{data}. Edit it, then solve it with the run command.", [])
    return 0
