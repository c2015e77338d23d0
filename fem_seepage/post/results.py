"""A solved flow and what is derived from it, each part computed on first use."""

from functools import cached_property

from fem_seepage.arrays import Floats
from fem_seepage.flow.solvers.linear import LinearSolver
from fem_seepage.flow.state import Flow
from fem_seepage.flow.stream_function import Stream, stream_function
from fem_seepage.post.contours import water_table_profile
from fem_seepage.post.fields import Fields, sample_fields
from fem_seepage.post.flow_net import FlowNet, flow_net
from fem_seepage.post.streamlines import Tracer


class _LazyStream:
    def __init__(self, flow: Flow, stream: Stream | None, solver: LinearSolver | None) -> None:
        self._flow, self._stream, self._solver = flow, stream, solver

    def __call__(self) -> Floats:
        self._stream = self._stream or stream_function(self._flow, self._solver or LinearSolver())
        return self._stream.local


class Results:
    def __init__(self, flow: Flow, stream: Stream | None = None, solver: LinearSolver | None = None) -> None:
        self.flow = flow
        # It does not refer to self, so that results are freed at once and not by the collector of cycles.
        self._solved_stream = _LazyStream(flow, stream, solver)

    @property
    def stream(self) -> Floats:
        """The stream function at each unknown of each triangle."""
        return self._solved_stream()

    @cached_property
    def fields(self) -> Fields:
        return sample_fields(self.flow, self._solved_stream)

    @cached_property
    def tracer(self) -> Tracer:
        return Tracer(self.fields)

    @cached_property
    def net(self) -> FlowNet:
        return flow_net(self.fields, self.tracer)

    @cached_property
    def water_table(self) -> Floats:
        return water_table_profile(self.fields)
