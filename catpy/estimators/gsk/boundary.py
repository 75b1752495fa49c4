"""Where ML of the margins lies if it takes some empty marginal cells to a probability of 0.

That happens in two ways. Under proportions, or between two cumulative logits, a finite estimate
lies on the edge of the model's range. Under logits the estimate may instead be infinite. The
directions in which it is are those of pseudo-ML, since along just those no observed marginal cell
loses probability. ML is then fitted in the limit (Geyer 2009), over the remaining directions.
"""

from __future__ import annotations

from dataclasses import dataclass

from catpy.core.arrays import Array
from catpy.estimators import newton
from catpy.estimators.gsk.margins import MarginalLikelihood

# A limit is taken 50 out on the logit scale, which leaves a probability about 2E-22 of its size.
_VANISHED = 1e-15


@dataclass(frozen=True)
class Face:
    """The coefficients over which ML is sought: `start` plus any combination of `basis`.

    `start` (p) gives valid margins. If there are directions `unbounded` (p x k), it is far along
    them, and `vanished` marks the marginal cells (s x cells) that they take to 0.
    """

    start: Array
    basis: Array
    unbounded: Array | None
    vanished: Array

    @classmethod
    def of(cls, likelihood: MarginalLikelihood) -> Face:
        """Return the face on which the maximum lies, starting at pseudo-ML's if that is inside."""
        start = likelihood.start()
        maximum = newton.maximise(likelihood, start)
        if maximum.unbounded is None and not likelihood.is_interior(maximum.coefficients):
            maximum = newton.limit_of(likelihood, start) or maximum
        c, unbounded = maximum.coefficients, maximum.unbounded
        far = start if unbounded is None else start + unbounded @ ((c - start) @ unbounded)
        vanished = likelihood.margins(far) < _VANISHED * likelihood.margins(start)
        inside = maximum.converged and not likelihood.at_edge(c)[~vanished].any()
        return cls(c if inside else far, maximum.basis, unbounded, vanished)
