"""The options of PROC GENMOD, of its MODEL and of its CONTRAST."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from catpy.compiler.regression.model import RegressionModel
from catpy.compiler.regression.response import PolytomousResponse
from catpy.core.errors import CatpyError
from catpy.data.levels import Order
from catpy.estimators import newton
from catpy.estimators.likelihood.distributions import (
    DISTRIBUTIONS,
    Binomial,
    Distribution,
    DistributionType,
    FixedScale,
    Normal,
    ScaleMethod,
    ScaleRule,
)
from catpy.estimators.likelihood.links import NamedLink
from catpy.procs.regression.settings import (
    ESTIMATED_SCALES,
    SCALE_INITIALS,
    RegressionModelSettings,
    RegressionSettings,
)
from catpy.syntax import options
from catpy.syntax.nodes import Option
from catpy.syntax.settings import Settings, option, switch

T = TypeVar("T", DistributionType, NamedLink)


@dataclass(frozen=True)
class _Registered(Generic[T]):
    """A reader of the name of a distribution or a link, among those registered when it reads."""

    members: Callable[[], Iterable[T]]

    @property
    def choices(self) -> dict[str, T]:
        """The members by their names."""
        return {member.name: member for member in self.members()}

    def __call__(self, typed: Option) -> T:
        aliases = {alias: member for member in self.members() for alias in member.aliases}
        return options.Keyword(self.choices, aliases)(typed)


_DIST = _Registered[DistributionType](lambda: DISTRIBUTIONS)
_LINK = _Registered[NamedLink](lambda: [link for kind in DISTRIBUTIONS for link in kind.links])
_SCALE = options.either(
    options.Keyword(ESTIMATED_SCALES, SCALE_INITIALS),
    options.number(0),
    wanted="DEVIANCE, PEARSON or a positive number",
)


class GenmodSettings(RegressionSettings, owner="PROC GENMOD"):
    """The options of PROC GENMOD. ORDER= is for CLASS, and RORDER= for the response."""

    rorder: Order = option(options.choice(Order), Order.FORMATTED)


class GenmodContrastSettings(Settings, owner="CONTRAST"):
    """The options of GENMOD's CONTRAST."""

    wald: bool = switch()


class GenmodModelSettings(RegressionModelSettings, owner="GENMOD's MODEL"):
    """The options of GENMOD's MODEL."""

    dist: DistributionType | None = option(_DIST, None, aliases="d dis distribution err error")
    link: NamedLink | None = option(_LINK, None)
    maxiter: int = option(options.whole(1), newton.ITERATIONS, aliases="maxit")
    scale: ScaleMethod | float | None = option(_SCALE, None)
    pscale: bool = switch()
    dscale: bool = switch()
    noscale: bool = switch()
    type3: bool = switch()
    wald: bool = switch()
    waldci: bool = switch()  # the estimates always have Wald limits

    def distribution(self, *, events_and_trials: bool) -> Distribution[Any]:
        """The distribution and its link, with SAS's defaults."""
        kind: DistributionType = self.dist or (Binomial if events_and_trials else Normal)
        if events_and_trials and not issubclass(kind, Binomial):
            raise CatpyError(
                "events/trials is a binomial response. Use DIST=BINOMIAL.", self.span_of("dist")
            )
        link = self.link or kind.links[0]
        if link not in kind.links:
            raise CatpyError(
                f"LINK={link.name.upper()} does not suit a {kind.name} response. Check DIST=, or "
                f"use LINK={kind.links[0].name.upper()}.",
                self.span_of("link"),
            )
        return kind(link)

    def scale_rule(self, model: RegressionModel) -> ScaleRule:
        """How the scale is to be found: as the options say, or else as the distribution does."""
        switches = {ScaleMethod.PEARSON: self.pscale, ScaleMethod.DEVIANCE: self.dscale}
        typed = [self.scale] if self.scale else []
        typed += [method for method, asked in switches.items() if asked]
        methods = [rule for rule in typed if isinstance(rule, ScaleMethod)]
        if len(typed) > 1 or (methods and isinstance(model.response, PolytomousResponse)):
            raise CatpyError(
                "Give one rule for the scale, and for a multinomial response only a number.",
                model.request.span,
            )
        if methods:
            return methods[0]
        default = model.distribution.scale_rule
        if not isinstance(self.scale, float):
            return FixedScale(1.0) if self.noscale else default
        if default is ScaleMethod.ML and not self.noscale:
            raise CatpyError(
                f"For a {model.distribution.name} response, SAS takes SCALE= only as a start. Add "
                "NOSCALE to fix it.",
                self.span_of("scale"),
            )
        return FixedScale(self.scale**2)
