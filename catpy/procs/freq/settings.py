"""The options of PROC FREQ's statements."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass
from enum import StrEnum
from typing import Generic, TypeVar

from catpy.data.levels import Order
from catpy.estimators.tables.coefficients import Weighting
from catpy.estimators.tables.scores import Scoring
from catpy.procs.base import InputSettings
from catpy.syntax import options
from catpy.syntax.nodes import DataSet, Name, Node, Number, Option
from catpy.syntax.options import Keyword
from catpy.syntax.settings import Settings, option, switch

S = TypeVar("S", bound=Settings)
T = TypeVar("T")


class Method(StrEnum):
    """The kinds of confidence limits, by the names that they are reported under."""

    AGRESTI_CAFFO = "Agresti-Caffo"
    AGRESTI_COULL = "Agresti-Coull"
    CLOPPER_PEARSON = "Clopper-Pearson (Exact)"
    EXACT = "Exact"
    JEFFREYS = "Jeffreys"
    LIKELIHOOD = "Likelihood Ratio"
    LOGIT = "Logit"
    MID_P = "Mid-p"
    MIETTINEN_NURMINEN = "Miettinen-Nurminen"
    NEWCOMBE = "Newcombe"
    SCORE = "Score"
    WALD = "Wald"
    WILSON = "Wilson"


class PlotKind(StrEnum):
    """The values of PLOTS=."""

    ALL = "all"
    NONE = "none"
    FREQUENCY = "freqplot"
    MOSAIC = "mosaicplot"
    ODDS_RATIO = "oddsratioplot"
    RELATIVE_RISK = "relriskplot"
    RISK_DIFFERENCE = "riskdiffplot"
    AGREEMENT = "agreeplot"
    KAPPA = "kappaplot"
    WEIGHTED_KAPPA = "wtkappaplot"


def suboptions(typed: Option) -> tuple[Node, ...]:
    """What follows an option, whether that is in brackets or is one word."""
    value = typed.value
    if isinstance(value, Name):
        return (Option(value.span, value, None),)
    return (value,) if isinstance(value, Node) else value if isinstance(value, tuple) else ()


@dataclass(frozen=True)
class _Bracketed(Generic[S]):
    """A reader of an option that may have options of its own, which fill a `record`."""

    record: type[S]

    def __call__(self, typed: Option) -> S:
        return self.record.read(suboptions(typed))


class _Several(Keyword[T]):
    """A list of words, of which an option takes one or several in brackets."""

    def read(self, typed: Option) -> frozenset[T]:
        """Read the words."""
        words: Iterable[object] = (
            each.name if isinstance(each, Option) and each.value is None else each
            for each in suboptions(typed)
        )
        return frozenset(self(Option(typed.span, typed.name, word)) for word in words)


def _proportion(typed: Option) -> float:
    """Read a proportion, or a percentage."""
    value = options.number(0, 100)(typed)
    return value / 100 if value >= 1 else value


def _column(typed: Option) -> int:
    """Read a column of a 2 x 2 table."""
    if not isinstance(typed.value, Number) or typed.value.value not in (1, 2):
        raise options.wrong(typed, "1 or 2")
    return int(typed.value.value)


_BINOMIAL_LIMITS = _Several(
    {
        "wald": Method.WALD,
        "wilson": Method.WILSON,
        "agresticoull": Method.AGRESTI_COULL,
        "jeffreys": Method.JEFFREYS,
        "logit": Method.LOGIT,
        "midp": Method.MID_P,
        "likelihoodratio": Method.LIKELIHOOD,
        "exact": Method.CLOPPER_PEARSON,
    },
    {
        "ac": Method.AGRESTI_COULL,
        "clopperpearson": Method.CLOPPER_PEARSON,
        "lr": Method.LIKELIHOOD,
        "score": Method.WILSON,
    },
)
_DIFFERENCE_LIMITS = _Several(
    {
        "wald": Method.WALD,
        "ac": Method.AGRESTI_CAFFO,
        "newcombe": Method.NEWCOMBE,
        "mn": Method.MIETTINEN_NURMINEN,
    },
    {"agresticaffo": Method.AGRESTI_CAFFO, "score": Method.MIETTINEN_NURMINEN},
)
_ODDS_RATIO_LIMITS = _Several(
    {
        "wald": Method.WALD,
        "exact": Method.EXACT,
        "midp": Method.MID_P,
        "lr": Method.LIKELIHOOD,
        "score": Method.SCORE,
    },
    {"likelihoodratio": Method.LIKELIHOOD},
)
_PLOTS = _Several(
    {kind.value: kind for kind in PlotKind},
    {kind.removesuffix("plot"): kind for kind in PlotKind} | {"orplot": PlotKind.ODDS_RATIO},
)
_NO_METHODS = frozenset[Method]()


class BinomialSettings(Settings, owner="BINOMIAL"):
    """The options of BINOMIAL. Most kinds of limits may also be named without CL=."""

    level: int | str = option(
        options.either(options.whole(1), options.text, "a position from 1, or a level in quotes"), 1
    )
    p: float = option(_proportion, 0.5)
    cl: frozenset[Method] = option(_BINOMIAL_LIMITS.read, _NO_METHODS)
    correct: bool = switch()
    all: bool = switch()
    agresticoull: bool = switch(aliases="ac")
    exact: bool = switch(aliases="clopperpearson")
    jeffreys: bool = switch(aliases="j")
    wald: bool = switch()
    wilson: bool = switch(aliases="w score")

    @property
    def methods(self) -> frozenset[Method]:
        """The kinds of limits that are asked for, in either way."""
        named = {
            Method.AGRESTI_COULL: self.agresticoull,
            Method.CLOPPER_PEARSON: self.exact,
            Method.JEFFREYS: self.jeffreys,
            Method.WALD: self.wald,
            Method.WILSON: self.wilson,
        }
        return self.cl | {method for method, is_named in named.items() if is_named or self.all}


class DifferenceSettings(Settings, owner="RISKDIFF"):
    """The options of RISKDIFF."""

    cl: frozenset[Method] = option(_DIFFERENCE_LIMITS.read, _NO_METHODS)
    column: int = option(_column, 1)
    correct: bool = switch()


class OddsRatioSettings(Settings, owner="OR"):
    """The options of OR."""

    cl: frozenset[Method] = option(_ODDS_RATIO_LIMITS.read, _NO_METHODS)


class AgreeSettings(Settings, owner="AGREE"):
    """The options of AGREE."""

    wt: Weighting = option(
        Keyword({"ca": Weighting.LINEAR, "fc": Weighting.QUADRATIC}), Weighting.LINEAR
    )


class ChiSquareSettings(Settings, owner="CHISQ"):
    """The options of CHISQ, which TABLES also takes directly."""

    testp: tuple[float, ...] = option(options.numbers, ())
    testf: tuple[float, ...] = option(options.numbers, ())


class CmhSettings(Settings, owner="CMH"):
    """The options of CMH, which TABLES also takes directly."""

    bdt: bool = switch(aliases="tarone")


class CrosslistSettings(Settings, owner="CROSSLIST"):
    """The options of CROSSLIST."""

    stdres: bool = switch()
    pearsonres: bool = switch()


class TablesSettings(Settings, owner="TABLES"):
    """The options of the TABLES statement."""

    # The counts
    noprint: bool = switch()
    nofreq: bool = switch()
    nopercent: bool = switch(aliases="nopct")
    norow: bool = switch()
    nocol: bool = switch()
    nocum: bool = switch()
    expected: bool = switch()
    deviation: bool = switch()
    cellchi2: bool = switch()
    stdres: bool = switch()
    listed: bool = switch(name="list")
    crosslist: CrosslistSettings | None = option(_Bracketed(CrosslistSettings), None)
    sparse: bool = switch()
    missing: bool = switch()
    missprint: bool = switch()
    plots: frozenset[PlotKind] = option(_PLOTS.read, frozenset[PlotKind](), aliases="plot")

    # OUT=
    out: DataSet | None = option(options.data_set, None)
    outcum: bool = switch()
    outexpect: bool = switch()
    outpct: bool = switch()

    # The statistics
    all: bool = switch()
    alpha: float = option(options.probability, 0.05)
    scores: Scoring = option(options.choice(Scoring), Scoring.TABLE, aliases="score")
    chisq: ChiSquareSettings | None = option(_Bracketed(ChiSquareSettings), None)
    testp: tuple[float, ...] = option(options.numbers, ())
    testf: tuple[float, ...] = option(options.numbers, ())
    nowarn: bool = switch()
    fisher: bool = switch(aliases="exact")
    measures: bool = switch()
    cl: bool = switch()
    relrisk: OddsRatioSettings | None = option(_Bracketed(OddsRatioSettings), None)
    oddsratio: OddsRatioSettings | None = option(_Bracketed(OddsRatioSettings), None, aliases="or")
    riskdiff: DifferenceSettings | None = option(_Bracketed(DifferenceSettings), None)
    binomial: BinomialSettings | None = option(_Bracketed(BinomialSettings), None, aliases="bin")
    trend: bool = switch()
    jt: bool = switch()
    cmh: CmhSettings | None = option(_Bracketed(CmhSettings), None)
    cmh1: bool = switch()
    cmh2: bool = switch()
    bdt: bool = switch()
    agree: AgreeSettings | None = option(_Bracketed(AgreeSettings), None, aliases="kappa")


class FreqSettings(InputSettings, owner="PROC FREQ"):
    """The options of PROC FREQ. The last three lay out SAS's pages, which catpy does not have."""

    order: Order = option(options.choice(Order), Order.INTERNAL)
    noprint: bool = switch()
    nlevels: bool = switch()
    page: bool = switch()
    compress: bool = switch()
    formchar: str = option(options.text, "")


class WeightSettings(Settings, owner="WEIGHT"):
    """The options of the WEIGHT statement."""

    zeros: bool = switch(aliases="zero zeroes")


class ExactSettings(Settings, owner="EXACT"):
    """The options of the EXACT statement. N=, SEED= and ALPHA= each imply MC."""

    maxtime: float = option(options.number(0), math.inf)
    mc: bool = switch()
    n: int = option(options.whole(1), 10_000)
    seed: int = option(options.whole(0), 1)
    alpha: float = option(options.probability, 0.01)

    @property
    def is_sampled(self) -> bool:
        """Whether p-values are estimated by Monte Carlo."""
        return bool(self.spans.keys() - {"maxtime"})


class OutputSettings(Settings, owner="OUTPUT"):
    """The one option of the OUTPUT statement that is not a statistic's keyword."""

    out: DataSet | None = option(options.data_set, None)
