"""What the summary of a transient run says of its error."""

from typing import Any

from fem_seepage.errors import Diagnostic, above
from fem_seepage.flow.adapt.companion_error import Estimate
from fem_seepage.flow.adapt.transient import PairedRun


def accuracy_fields(estimate: Estimate | None) -> dict[str, Any]:
    """For the top level of the summary."""
    return {"error_estimate": estimate.error if estimate else None}


def accuracy_warnings(paired: PairedRun, estimate: Estimate | None, finer_failed: bool) -> list[str]:
    case = paired.problem.case
    missed = f"The tolerance of {case.tolerance:g} is not"
    if not estimate:
        cause = "the coarser run that would check it failed" if paired.resolution.paired else "it has one mesh"
        return [Diagnostic(f"{missed} enforced. The error of this run was not estimated, since {cause}.", "tolerance")]
    if estimate.error <= case.tolerance:
        return estimate.uncertain
    advice = "To refine further, set mesh.max_nodes above the present "
    advice += f"{paired.fine.model.network.size:,} nodes; the run will take several times as long."
    if not case.mesh.adapt:
        advice = "With mesh.adapt = false it is not enforced."
    elif finer_failed:
        advice = "A finer run was tried, and did not converge. To start from another mesh, set mesh.halvings = 1."
    text = f"{missed} met: the error is about {above(estimate.error, case.tolerance)}, in {estimate.worst}. {advice}"
    return [Diagnostic(text, "tolerance"), *estimate.uncertain]
