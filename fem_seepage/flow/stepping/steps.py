"""Consecutive accepted time steps, as the compiled loop hands them over."""

from collections.abc import Callable, Sequence

import numpy as np

from fem_seepage.arrays import Floats
from fem_seepage.flow.state import Flow
from fem_seepage.flow.stepping.time_state import TimeState


class Steps:
    """Each array has a row for the end of each step. They serve until the run goes on, so copy what is to be kept.

    An output is always the last of its steps.
    """

    def __init__(self, states: Sequence[TimeState], flow_at: Callable[[TimeState], Flow]) -> None:
        self._states, self._flow_at = states, flow_at
        self.time: Floats = np.array([each.time for each in states])
        self.length: Floats = np.array([each.last_step for each in states])
        self.since: Floats = np.array([each.since for each in states])
        self.pressure: Floats = np.array([each.pressure for each in states])
        self.levels: Floats = np.array([each.levels for each in states])
        self.water: Floats = np.array([each.water[0] for each in states])
        self.ponds: Floats = np.array([each.ponds[0] for each in states])
        self.volumes: Floats = np.array([each.volumes[0] for each in states])
        self.flows: Floats = np.array([each.flows[0] for each in states])

    @classmethod
    def at_start(cls, state: TimeState, flow: Flow) -> "Steps":
        """Time 0, as one step of no length."""
        return cls([state], lambda _: flow)

    def __len__(self) -> int:
        return len(self.time)

    def state(self, index: int) -> TimeState:
        """A copy, which may be kept."""
        return self._states[index]

    def flow(self, index: int) -> Flow:
        """The whole solution at the end of a step. It costs about as much as the step did."""
        return self._flow_at(self._states[index])
