"""Set measured values against the model's."""

from fem_seepage.post.observations.fields import measurements_of, observation_records, with_readings_listed
from fem_seepage.post.observations.pairs import Pairs, observation_summary, steady_pairs

__all__ = [
    "Pairs",
    "measurements_of",
    "observation_records",
    "observation_summary",
    "steady_pairs",
    "with_readings_listed",
]
