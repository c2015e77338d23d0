"""What a worker process does. Each job is a generator of answers, and solves as `run` does."""

import multiprocessing
import os
import signal
import tempfile
import threading
import traceback
from collections.abc import Iterator
from contextlib import suppress
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

from fem_seepage.app.changes import changed
from fem_seepage.app.draft import Draft
from fem_seepage.app.encoding import as_line, problems
from fem_seepage.app.picture import open_water, picture
from fem_seepage.app.scene import Scene
from fem_seepage.app.tracing import as_polygons
from fem_seepage.case import units
from fem_seepage.case.foreign.seep2d import as_tables
from fem_seepage.case.schema.case import Case
from fem_seepage.case.text import resolve
from fem_seepage.errors import CaseError, ConvergenceError, SeepageError
from fem_seepage.flow.adapt.first_mesh import unchecked_mesh
from fem_seepage.flow.problem import Problem
from fem_seepage.meshing import section_of
from fem_seepage.output.comparison import comparison_table, notes
from fem_seepage.output.plots.section import Scenery
from fem_seepage.output.summary_tables import tables
from fem_seepage.output.wording import number
from fem_seepage.post.dates import Calendar
from fem_seepage.post.safety.verdicts import lowest
from fem_seepage.solution import IncompleteError, Solution, solve
from fem_seepage.studies.design.compare import OWN, compare_solution

Answers = Iterator[dict[str, Any]]


class _Cancelled(BaseException):
    """Not an Exception, so that no solver takes it for a failure to recover from."""


class _Jobs:
    def __init__(self, connection: Connection) -> None:
        self._connection = connection
        self._kept: tuple[Draft, Solution] | None = None

    def do(self, job: str, draft: Draft, arguments: tuple[Any, ...]) -> None:
        message = None
        try:
            with draft.confined():
                for answer in getattr(self, job)(draft, *arguments):
                    self._send(answer)
        except _Cancelled:
            pass
        except SeepageError as error:
            message = str(error)
        except MemoryError:
            message = "Out of memory. Loosen model.tolerance, or set mesh.max_nodes."
        except Exception as error:
            traceback.print_exc()
            message = f"A fault in fem-seepage: {type(error).__name__}: {error}. The terminal has the details."
        if message:
            self._connection.send_bytes(as_line({"event": "failed", "problems": _problems(draft, message)}))
        self._connection.send_bytes(b"")

    def analyse(self, draft: Draft, quick_only: bool) -> Answers:
        """The section, the answer on the first mesh, the answer at full tolerance, and the formulas."""
        self._kept = None
        self._send({"event": "started"})
        scene = Scene(draft.tables())
        warnings = [problem for each in scene.warnings for problem in _problems(draft, each)]
        yield {"event": "scene", "scene": scene.described(), "warnings": warnings}
        problem = scene.checked()
        if problem is None:
            return
        case = problem.case
        if case.time:
            yield {"event": "water", **open_water(Scenery(problem, unchecked_mesh(problem), problem.level))}
        elif case.mesh.adapt or quick_only:
            # A finer mesh may succeed where the first does not.
            with suppress(ConvergenceError):
                first = case.model_copy(update={"mesh": case.mesh.model_copy(update={"adapt": False})})
                yield self._answer(draft, solve(first), "quick")
        if quick_only:
            return
        solution = self._solved(draft, case, report_progress=True)
        yield self._answer(draft, solution, "answer")
        if solution._summary["converged"]:
            try:
                summary = compare_solution(solution).summary
            except SeepageError as error:
                yield {"event": "formulas", "tables": [], "note": str(error)}
            else:
                summary["methods"][OWN]["warnings"] = []  # they are shown already
                found = [comparison_table(summary["methods"])] * (len(summary["methods"]) > 1)
                note = "" if found else "No classical formula applies to this case."
                yield {"event": "formulas", "tables": found + notes(summary), "note": note}

    def frame(self, draft: Draft, time: float | None) -> Answers:
        yield {"event": "frame", "picture": picture(self._solution(draft)._at(time))}

    def report(self, draft: Draft, target: Path) -> Answers:
        with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
            self._solution(draft).save(folder)
            page = (Path(folder) / "report.html").read_text(encoding="utf-8")
        # It may have been solved before it was saved, when its files were still attached.
        target.write_text((self._kept[0] if self._kept else draft).without_scratch(page), encoding="utf-8")
        yield {"event": "report"}

    def tables_for(self, draft: Draft, name: str) -> Answers:
        """The case that a SEEP2D model stands for, or the start of one for a drawing or a mesh."""
        try:
            path = resolve(name)
        except ValueError as error:
            raise CaseError(str(error)) from None
        start = {"title": path.stem, "geometry": {"kind": "file", "path": name}, "model": {"kind": "free-surface"}}
        yield {"event": "tables", "tables": as_tables(path) if path.suffix.lower() == ".s2d" else start}

    def polygons(self, draft: Draft) -> Answers:
        case = Case(**draft.tables())
        yield {"event": "polygons", "text": changed(draft, as_polygons(Problem(case, section_of(case))))}

    def _solution(self, draft: Draft) -> Solution:
        return self._kept[1] if self._kept and self._kept[0] == draft else self._solved(draft, Case(**draft.tables()))

    def _solved(self, draft: Draft, case: Case, report_progress: bool = False) -> Solution:
        def progress(text: str, share: float | None) -> None:
            self._check_cancelled()
            if report_progress:
                self._send({"event": "progress", "text": text, "share": share})

        try:
            solution = solve(case, progress=progress)
        except IncompleteError as error:
            solution = error.solution
        self._kept = draft, solution
        return solution

    def _answer(self, draft: Draft, solution: Solution, event: str) -> dict[str, Any]:
        self._check_cancelled()
        case, summary, quick = solution.case, solution._summary, event == "quick"
        blocks, error = tables(case, summary), summary["error_estimate"]
        if quick:
            # The first mesh is not meant to meet the tolerance, so it is not said to have missed it.
            estimate = "not estimated yet" if error is None else f"{error:.1e} (first mesh only)"
            blocks[0].rows[:] = [[key, estimate if key == "Estimated error" else text] for key, text in blocks[0].rows]
        return {
            "event": event,
            "picture": picture(solution._results),
            "tables": blocks,
            "converged": summary["converged"],
            "accurate": summary["converged"] and error is not None and error <= case.tolerance,
            "warnings": [] if quick else [found for each in summary["warnings"] for found in _problems(draft, each)],
            "checks": [
                {
                    "place": place,
                    "text": f"{name}: F = {number(factor, 3)}" + f" at {number(time, 4)}" * (time is not None),
                }
                for name, check in summary.get("safety", {}).items()
                for factor, place, time in [lowest(check)]
                if factor is not None
            ],
            "times": _times(solution),
        }

    def _send(self, answer: dict[str, Any]) -> None:
        self._connection.send_bytes(as_line(answer))
        self._check_cancelled()

    def _check_cancelled(self) -> None:
        if self._connection.poll():
            raise _Cancelled


def _problems(draft: Draft, message: str) -> list[dict[str, Any]]:
    return problems(draft.without_scratch(message))


def _times(solution: Solution) -> list[dict[str, Any]]:
    """Those at which a transient run stored its fields."""
    if not solution._run:
        return []
    calendar, unit = Calendar(solution.case), solution.case.units.time
    return [
        {
            "time": time,
            "text": f"{number(time)} {unit}" + (f", {calendar.moment(time):%Y-%m-%d %H:%M}" if calendar.start else ""),
        }
        for time in sorted({*solution._run.series.stored, solution._summary["time"]})
    ]


def _end_with_server() -> None:
    if server := multiprocessing.parent_process():
        server.join()
        os._exit(1)


def work(connection: Connection, scratch: str) -> None:
    """Do jobs until the server stops. It removes `scratch` even if this process is killed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl+C is the server's to handle
    threading.Thread(target=_end_with_server, daemon=True).start()
    tempfile.tempdir = scratch
    units.is_unit("ft")  # loads the units, which the first typed one would otherwise wait for
    jobs = _Jobs(connection)
    with suppress(EOFError, OSError):
        connection.send_bytes(b"")
        while True:
            if job := connection.recv():
                jobs.do(*job)
