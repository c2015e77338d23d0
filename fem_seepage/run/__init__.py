"""A transient run: its rounds, its observers and its checkpoints."""

from fem_seepage.run.run import Run

__all__ = ["Run"]
