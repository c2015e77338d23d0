"""`fem-seepage study`"""

from argparse import Namespace

from fem_seepage.cli.common import out_folder, overrides, report
from fem_seepage.cli.printing import note, progress_bar
from fem_seepage.studies.batch.study import study
from fem_seepage.studies.batch.writing import finding_tables, runs_table

_MOST_PRINTED = 40


def main(options: Namespace) -> int:
    folder = out_folder(options)
    try:
        with progress_bar() as progress:
            found = study(
                options.case,
                folder,
                workers=options.workers,
                scheduler=options.scheduler,
                values=overrides(options),
                figures=options.figures,
                trust_geometry=options.trust_geometry,
                progress=progress,
            )
    except KeyboardInterrupt:
        note(f"The runs that finished are kept in {folder}. Run the study again to go on.")
        raise
    summary = found.summary
    for warning in summary["warnings"]:
        note(f"Warning: {warning}")
    tables = [runs_table(found.rows)] if summary["runs"] <= _MOST_PRINTED else []
    tables += finding_tables(summary["kind"], summary["findings"])
    after = f"{summary['runs']:,} runs: {summary['reused']:,} from the store, {summary['failed']:,} failed.\n"
    report(options, summary["title"], summary, tables, folder, after)
    return 3 if summary["failed"] == summary["runs"] else 0
