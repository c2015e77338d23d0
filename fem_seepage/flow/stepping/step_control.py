"""Choose the length of each time step from the local error of the last (Hairer, Norsett and Wanner 1993, II.4)."""

from dataclasses import dataclass


@dataclass(frozen=True)
class StepController:
    """A step may put in the wrong place a share of the water that the present flow would move over a *horizon*.

    That is the time from the last jump in the forcing to the next stop. So a recession is followed as closely as a
    storm.
    """

    allowed: float
    """The share."""
    safety: float = 0.85
    rejected_above: float = 1.5
    """Errors up to this multiple of the allowed one are kept, since a repeated step costs more than it gains."""
    least_factor: float = 0.05
    after_failure: float = 0.25
    largest_factors: tuple[tuple[int, float], ...] = ((6, 2.5), (12, 1.3))
    """By how much a step may grow after so many iterations at most."""
    after_hard_step: float = 0.9

    def judge(self, error: float, moved: float, order: int, iterations: int) -> tuple[bool, float]:
        """Whether to keep a step, and the factor on its length for the next. `moved` is over the horizon."""
        excess = error / (self.allowed * moved + 1e-300)
        factor = self.safety * (excess + 1e-12) ** (-1 / (order + 1))
        if excess > self.rejected_above:
            return False, max(factor, self.least_factor)
        for most, largest in self.largest_factors:
            if iterations <= most:
                return True, min(factor, largest)
        return True, min(factor, self.after_hard_step)
