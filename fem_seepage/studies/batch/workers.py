"""Where tasks run: in local processes, or on a Dask cluster. Tasks are made only as workers become free."""

import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, wait
from itertools import chain, islice
from typing import Any, Self

from fem_seepage.errors import CaseError, ConvergenceError
from fem_seepage.extras import how_to_install
from fem_seepage.studies.batch.task import Outcome, Task, perform

Finished = Iterator[tuple[Task, Outcome | BaseException]]
_ONE_THREAD = {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1", "MKL_NUM_THREADS": "1"}


def _start_worker(client: int) -> None:
    """Ctrl-C is the client's to handle, and a worker must not outlive a client that was killed."""

    def watch() -> None:
        if sys.platform == "win32":
            # There a process keeps its parent's number for good.
            import _winapi

            _winapi.WaitForSingleObject(_winapi.OpenProcess(_winapi.SYNCHRONIZE, False, client), _winapi.INFINITE)
        else:
            while os.getppid() == client:
                time.sleep(0.5)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()


class Workers:
    """Local processes, or a Dask cluster if a `scheduler` is given. They serve any number of calls to `run`.

    Use it in a `with` statement. Nothing is started or connected to until there is a task.
    """

    def __init__(self, count: int | None, scheduler: str | None, tell: Callable[[str], None]) -> None:
        if count is not None and (count < 1 or scheduler):
            raise CaseError(f"--workers {count}: give 1 or more, and leave it out with --scheduler.")
        self._count, self._address, self._tell = count, scheduler, tell
        self._idle: list[Any] = []
        self._client: Any = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        for pool in self._idle:
            pool.shutdown(wait=False)
        if self._client:
            self._client.close()

    def run(self, tasks: Iterator[Task]) -> Finished:
        """Each task with its outcome, or with the error that ended it, as they finish."""
        return self._on_cluster(tasks) if self._address else self._locally(tasks)

    def _locally(self, tasks: Iterator[Task]) -> Finished:
        """Each worker has a pool of its own, so that a crash is traced to its task and stops no other."""
        import loky

        def fresh() -> Any:
            return loky.ProcessPoolExecutor(1, initializer=_start_worker, initargs=(os.getpid(),), env=_ONE_THREAD)

        running: dict[Any, tuple[Any, Task, bool]] = {}

        def start(pool: Any, task: Task, again: bool = False) -> None:
            try:
                running[pool.submit(perform, task)] = pool, task, again
            except BrokenExecutor:
                start(fresh(), task, again)

        try:
            for task in islice(tasks, self._count or loky.cpu_count()):
                start(self._idle.pop() if self._idle else fresh(), task)
            while running:
                for future in wait(running, return_when=FIRST_COMPLETED).done:
                    pool, task, again = running[future]
                    error = future.exception()
                    # The worker may have been killed from outside, so its task gets one more try.
                    if isinstance(error, BrokenExecutor) and not again:
                        start(pool, task, again=True)
                    else:
                        if following := next(tasks, None):
                            start(pool, following)
                        else:
                            self._idle.append(pool)
                        yield task, error or future.result()
                    del running[future]
        finally:
            for pool, _, _ in running.values():
                pool.shutdown(kill_workers=True)

    def _on_cluster(self, tasks: Iterator[Task]) -> Finished:
        try:
            import distributed
        except ImportError:
            raise CaseError(f"--scheduler needs Dask. {how_to_install('dask')}") from None
        dask: Any = distributed
        if not (first := next(tasks, None)):
            return
        address = self._address
        try:
            client = self._client = self._client or dask.Client(address, timeout=10)
        except (OSError, ValueError) as error:
            raise CaseError(f"--scheduler {address}: cannot reach a Dask scheduler there ({error}).") from None
        tasks, running = chain([first], tasks), dict[Any, Task]()
        while True:
            try:
                threads = sum(client.nthreads().values())
                if not (threads or running):
                    self._tell(f"Waiting for a worker. Start one with: dask worker {address} --nthreads 1")
                room = 2 * max(threads, 1) - len(running)
                running |= {client.submit(perform, task, pure=False): task for task in islice(tasks, max(room, 0))}
                if not running:
                    return
                done = dask.wait(list(running), return_when="FIRST_COMPLETED").done
                results = [(running.pop(future), future.exception() or future.result()) for future in done]
            except Exception as error:  # Dask has many ways to say that the scheduler is gone
                raise ConvergenceError(
                    f"The scheduler at {address} was lost ({type(error).__name__}). Run the command again to go on."
                ) from None
            yield from results


def crashed(error: BaseException) -> Outcome:
    """The outcome of a task that raised an error. It may not recur, so it is not for the store."""
    died = isinstance(error, BrokenExecutor) or type(error).__name__ == "KilledWorker"
    cause = "its worker died, perhaps for lack of memory" if died else f"{type(error).__name__}: {error}"
    return {"status": f"crashed: {cause}"}
