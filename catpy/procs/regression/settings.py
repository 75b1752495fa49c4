"""The options that PROC GENMOD and PROC LOGISTIC share."""

from __future__ import annotations

from catpy.compiler.coding import Coding
from catpy.compiler.regression.rows import LevelChoice, Ordering
from catpy.data.levels import Order
from catpy.estimators import newton
from catpy.estimators.estimate import ALPHA
from catpy.estimators.likelihood.distributions import ScaleMethod
from catpy.procs.base import InputSettings
from catpy.syntax import options
from catpy.syntax.nodes import Name
from catpy.syntax.settings import Settings, option, switch

# The words of SCALE= that ask for an estimate.
ESTIMATED_SCALES = {"deviance": ScaleMethod.DEVIANCE, "pearson": ScaleMethod.PEARSON}
SCALE_INITIALS = {"d": ScaleMethod.DEVIANCE, "p": ScaleMethod.PEARSON}

_CODINGS = options.choice([Coding.EFFECT, Coding.REFERENCE, Coding.GLM], ref=Coding.REFERENCE)


class RegressionSettings(InputSettings):
    """The options of both PROC statements."""

    order: Order = option(options.choice(Order), Order.FORMATTED)
    plots: str | None = option(options.word("none"), None)
    descending: bool = switch(aliases="desc descend")

    @property
    def silent(self) -> bool:
        """Whether the step prints nothing."""
        return False


class RegressionModelSettings(Settings):
    """The options of both MODEL statements."""

    noint: bool = switch()
    covb: bool = switch()
    corrb: bool = switch()
    offset: Name | None = option(options.variable, None)
    alpha: float = option(options.probability, ALPHA)
    maxiter: int = option(options.whole(1), newton.ITERATIONS)


class OrderingSettings(Settings):
    """The options that put a variable's levels in order."""

    order: Order | None = option(options.choice(Order), None)
    descending: bool = switch(aliases="desc")
    ref: LevelChoice | None = option(options.level, None, aliases="reference")

    def over(self, default: Ordering) -> Ordering:
        """The ordering in which these options take the place of a default's."""
        return Ordering(
            self.order or default.order,
            self.descending or default.descending,
            self.ref or default.ref,
        )


class ClassSettings(OrderingSettings, owner="CLASS"):
    """The options of a variable in CLASS, or of them all."""

    param: Coding | None = option(_CODINGS, None)


class ResponseLevelSettings(OrderingSettings, owner="The response"):
    """The options in brackets after the response."""

    event: LevelChoice | None = option(options.level, None)
