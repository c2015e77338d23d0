"""What Rosetta gave for each soil, and how far to trust it, for `check` and the report."""

from contextlib import suppress

from fem_seepage.case.schema.base import KeyProblem
from fem_seepage.case.schema.case import Case
from fem_seepage.output.wording import Table, number

_SCATTER = [
    ["k", "a factor of 4 to 5"],
    ["water content at a given suction", "0.07 from sand, silt and clay; 0.04 with all six inputs"],
]
"""Zhang and Schaap's (2014) root mean square errors: in log10 k, 0.72 from texture and 0.59 with all inputs."""


def texture_tables(case: Case) -> list[Table]:
    """Empty if no soil has a `texture`."""
    length, rows = case.units.length, []
    labels = {"alpha": f"alpha (1/{length})", "k": f"k ({length}/{case.units.time})"}
    for soil in case.soil:
        # A stored case holds its values, and runs without the package.
        with suppress(KeyProblem):
            found = soil.fractions.estimates(case.units.metre, case.units.day) if soil.fractions else {}
            for key, (value, low, high) in found.items():
                used = (soil.k if key == "k" else getattr(soil.retention, key, None)) == value
                shown = [number(value, 3), f"{number(low, 3)} to {number(high, 3)}"]
                rows.append([soil.name, labels.get(key, key), *shown, "used" if used else "replaced by the case's own"])
    if not rows:
        return []
    return [
        Table("Soils by Rosetta 3", ["soil", "parameter", "estimate", "± 1 standard deviation of the fit", ""], rows),
        Table(
            "How far real soils lie from Rosetta, which no stated error includes", ["", "root mean square"], _SCATTER
        ),
    ]
