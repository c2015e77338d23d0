"""`fem-seepage run`"""

import sys
from argparse import Namespace
from pathlib import Path

from fem_seepage.case.schema.case import Case
from fem_seepage.cli.common import out_folder, read_case
from fem_seepage.cli.printing import note, progress_bar, show
from fem_seepage.errors import CaseError
from fem_seepage.output.summary_tables import tables
from fem_seepage.output.writers.files import holds_results, json_parts
from fem_seepage.output.writers.lock import locked
from fem_seepage.output.writers.run_files import UNFINISHED, earlier_results
from fem_seepage.output.writers.series import checkpoint_in
from fem_seepage.output.writers.staging import remove_files, remove_if_empty, require_replaceable
from fem_seepage.post.times import WORST_TIME, among_times, require_worst_time
from fem_seepage.solution import IncompleteError, solve_in_locked_folder


def main(options: Namespace) -> int:
    case, folder = read_case(options), out_folder(options)
    if (options.resume or options.animate) and not case.time:
        raise CaseError("--resume and --animate are for transient runs, and this case has no [time] table.")
    if options.at is not None:
        _require_time(case, options)
    with locked(folder):
        return _run(case, folder, options)


def _require_time(case: Case, options: Namespace) -> None:
    """Before the run, and not after it."""
    if not options.export_pressures:
        raise CaseError("--at chooses the time for --export-pressures. Give that too.")
    if options.at == WORST_TIME:
        if case.time:
            require_worst_time(case)
    elif case.time:
        among_times(case, options.at, case.time.field_times)
    else:
        raise CaseError(f"--at {options.at}: is for a transient run, and this case has no [time] table.")


def _run(case: Case, folder: Path, options: Namespace) -> int:
    status = 0
    require_replaceable(folder, earlier_results(folder))
    # Earlier results stay whole until these are complete.
    working = folder / UNFINISHED if holds_results(folder) else folder
    if options.resume and not checkpoint_in(working).exists():
        if checkpoint_in(folder).exists():
            working = folder
        else:
            note(f"There is nothing to resume in {folder}, so the run starts from the beginning.")
    try:
        with progress_bar(enabled=case.time is not None) as progress:
            solution = solve_in_locked_folder(case, progress, working, options.resume)
    except IncompleteError as error:
        solution, status, folder = error.solution, 3, working
    except KeyboardInterrupt:
        if case.time:
            note(f"What was done is in {working}. Add --resume to go on.")
        raise
    summary = solution._summary  # with its history still on the disk
    for warning in summary["warnings"]:
        note(f"Warning: {warning}")
    try:
        solution._save(folder, options.figures, options.animate)
    except CaseError:
        if case.time:
            note(f"The run is kept in {working}. Add --resume to finish it without starting again.")
        raise
    if options.export_mesh:
        solution.save_mesh(options.export_mesh)
    if options.export_pressures:
        time = options.at or (WORST_TIME if "worst" in summary else None)
        try:
            when = solution._moment(time).words
        except CaseError as error:  # the run stopped before that time
            note(f"No pore pressures were written. {error}")
        else:
            solution.save_pore_pressures(options.export_pressures, time=time)
            note(f"The pore pressures{when and when + ','} are in {options.export_pressures}")
    if working != folder and working.exists():
        remove_files(working, earlier_results(working))
        remove_if_empty(working)
    if options.json:
        sys.stdout.writelines(json_parts(summary))
    else:
        show(case.title, tables(case, summary))
    note(f"{'The results are' if not status else 'The run did not succeed. What it reached is'} in {folder}")
    return status
