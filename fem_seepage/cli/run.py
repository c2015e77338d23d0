"""`fem-seepage run`"""

from argparse import Namespace

from fem_seepage.cli.common import out_folder, read_case
from fem_seepage.cli.printing import note, show
from fem_seepage.output.files import as_json
from fem_seepage.output.wording import tables
from fem_seepage.solution import ToleranceError, solve


def main(options: Namespace) -> int:
    case, folder, status = read_case(options), out_folder(options), 0
    try:
        solution = solve(case, progress=note)
    except ToleranceError as error:
        solution, status = error.solution, 3
        if (folder / "summary.json").exists():
            folder /= "unconverged"
    for warning in solution.summary["warnings"]:
        note(f"Warning: {warning}")
    solution.save(folder, figures=options.figures)
    if options.json:
        print(as_json(solution.summary), end="")
    else:
        show(case.title, tables(case, solution.summary))
    note(f"{'The results are' if not status else 'The answer, which missed its tolerance, is'} in {folder}")
    return status
