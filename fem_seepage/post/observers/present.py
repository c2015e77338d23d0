"""The readings of the flow at each output, as a steady run has them."""

from typing import Any

from fem_seepage.errors import Diagnostic
from fem_seepage.post.observers.base import BlockObserver, Moment
from fem_seepage.post.readings import readings


class PresentReadings(BlockObserver):
    name = "readings"

    def add_to_entry(self, entry: dict[str, Any], moment: Moment) -> None:
        flow, time = moment.results.flow, moment.state.time
        entry |= readings(moment.results, moment.warnings)
        moment.warnings.extend(flow.warnings)
        for each in flow.shortfalls():
            moment.warnings.append(Diagnostic(f"From time {time:g}, {each}", each.kind, each.subject))
