"""The `fem-seepage` command: arguments and printing only."""

import importlib
import keyword
import os
import sys
from collections.abc import Sequence

from fem_seepage.cli.arguments import parser
from fem_seepage.errors import CaseError, ConvergenceError, SeepageError


def main(arguments: Sequence[str] | None = None) -> int:
    """Exit status: 0 done, 2 bad input, 3 no converged answer, 1 a broken installation."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")
    options = parser().parse_args(arguments)
    # The solvers are sparse and gain nothing from threads, which only compete with other runs.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    module = options.command + "_" * keyword.iskeyword(options.command)
    try:
        return int(importlib.import_module(f"fem_seepage.cli.{module}").main(options))
    except SeepageError as error:
        from fem_seepage.cli.printing import note

        note(f"Error: {error}")
        return 2 if isinstance(error, CaseError) else 3 if isinstance(error, ConvergenceError) else 1
    except MemoryError:
        print("Error: out of memory. Loosen model.tolerance, or set mesh.max_nodes.", file=sys.stderr)
        return 3
    except KeyboardInterrupt:
        print("Interrupted.", file=sys.stderr)
        return 130
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
