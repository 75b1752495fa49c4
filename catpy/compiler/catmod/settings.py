"""The options of MODEL, RESPONSE and LOGLIN. docs/language.md says what each means."""

from __future__ import annotations

from enum import StrEnum

from catpy.compiler.coding import Coding
from catpy.compiler.tabulation import EmptyCells, Zero
from catpy.core.wording import listing
from catpy.estimators.estimate import ALPHA
from catpy.estimators.robust import CovarianceEstimator
from catpy.estimators.tables.coefficients import Weighting
from catpy.estimators.tables.ipf import IpfCriterion
from catpy.syntax import options
from catpy.syntax.nodes import DataSet, Name, Option
from catpy.syntax.options import choice
from catpy.syntax.settings import Settings, option, switch

SMOOTH_WEIGHT = 0.001  # so light that the choice of pseudo-subjects hardly matters


class Method(StrEnum):
    """The values of METHOD=."""

    WLS = "wls"
    ML = "ml"
    PML = "pml"
    PWLS = "pwls"


class Incomplete(StrEnum):
    """The values of INCOMPLETE=: what to do with subjects who lack some responses."""

    DROP = "drop"
    AVAILABLE = "available"
    PATTERNS = "patterns"
    EM = "em"
    WEIGHTED = "weighted"


class CellScale(StrEnum):
    """The values of PRED=: whether cells are predicted as probabilities or as counts."""

    PROB = "prob"
    FREQ = "freq"


class IpfDf(StrEnum):
    """SAS's rules for the df of a fit by IPF."""

    UNADJ = "unadj"  # all the cells, less the parameters
    ADJ = "adj"  # without fitted zeros, and the parameters that they leave without an estimate
    ADJEST = "adjest"  # without fitted zeros


class MlAlgorithm(StrEnum):
    """The values of ML=."""

    NR = "nr"
    IPF = "ipf"


class IpfSettings(Settings, owner="ML=IPF"):
    """The options in the brackets of ML=IPF."""

    convcrit: IpfCriterion = option(choice(IpfCriterion), IpfCriterion.LOGL, aliases="conv")
    df: IpfDf = option(choice(IpfDf), IpfDf.ADJ)
    parm: bool = switch()


def _ml(option: Option) -> IpfSettings | MlAlgorithm:
    value = option.value
    if isinstance(value, Option) and value.name.key == "ipf" and isinstance(value.value, tuple):
        return IpfSettings.read(value.value)
    algorithm = choice(MlAlgorithm, bare=MlAlgorithm.NR)(option)
    return IpfSettings() if algorithm is MlAlgorithm.IPF else algorithm


class _Methods:
    """Reads one method, or several in brackets."""

    choices = tuple(Method)

    def __call__(self, option: Option) -> tuple[Method, ...]:
        items = option.value if isinstance(option.value, tuple) else (option.value,)
        names = [i.name if isinstance(i, Option) and i.value is None else i for i in items]
        if not names or not all(isinstance(n, Name) and n.key in self.choices for n in names):
            known = listing(map(str.upper, Method), last="or")
            raise options.wrong(option, f"{known}, or several of them in brackets")
        return tuple(dict.fromkeys(Method(name.key) for name in names))


def _smooth(option: Option) -> float:
    return SMOOTH_WEIGHT if option.value is None else options.number(0)(option)


_empty_cells = options.either(
    choice(Zero, samp=Zero.SAMPLING, struct=Zero.STRUCTURAL),
    options.number(0),
    wanted="STRUCTURAL, SAMPLING or a positive number",
)
_coding = choice([Coding.EFFECT, Coding.REFERENCE], ref=Coding.REFERENCE)


class ModelSettings(Settings, owner="MODEL"):
    """The options of CATMOD's MODEL statement. None leaves the choice to the method."""

    # The table
    zero: EmptyCells = option(_empty_cells, Zero.STRUCTURAL, aliases="zeros zeroes")
    missing: EmptyCells = option(_empty_cells, Zero.STRUCTURAL, aliases="miss")
    incomplete: Incomplete = option(choice(Incomplete), Incomplete.DROP)
    addcell: float | None = option(options.number(0), None)
    smooth: float | None = option(_smooth, None)

    # The design
    averaged: bool = switch()
    noint: bool = switch()
    param: Coding = option(_coding, Coding.EFFECT)

    # The method
    method: tuple[Method, ...] = option(_Methods(), ())
    wls: bool = switch(aliases="gls")
    nogls: bool = switch()
    ml: IpfSettings | MlAlgorithm | None = option(_ml, None)
    covest: CovarianceEstimator | None = option(choice(CovarianceEstimator), None)
    epsilon: float | None = option(options.number(0), None)
    maxiter: int | None = option(options.whole(1), None)
    smallsample: bool = switch()
    nosmallsample: bool = switch()

    # More to print
    alpha: float = option(options.probability, ALPHA)
    clparm: bool = switch()
    corrb: bool = switch()
    cov: bool = switch()
    covb: bool = switch()
    design: bool = switch()
    freq: bool = switch()
    itprint: bool = switch()
    oneway: bool = switch()
    operators: bool = switch()
    predict: CellScale | None = option(choice(CellScale, CellScale.PROB), None, aliases="p pred")
    prob: bool = switch()
    profile: bool = switch()
    title: str | None = option(options.text, None)
    xpx: bool = switch()

    # Less to print
    nodesign: bool = switch()
    noiter: bool = switch()
    noparm: bool = switch()
    nopredvar: bool = switch()
    noprint: bool = switch()
    noprofile: bool = switch()
    noresponse: bool = switch()

    @property
    def shares_levels(self) -> bool:
        """Whether an option that SAS lacks lets responses that are compared pool their levels."""
        other_method = set(self.method) - {Method.WLS}
        return bool(self.smooth or self.incomplete != Incomplete.DROP or other_method)

    @property
    def ipf(self) -> IpfSettings | None:
        """The options of ML=IPF, if that was asked for."""
        return self.ml if isinstance(self.ml, IpfSettings) else None


class ResponseSettings(Settings, owner="RESPONSE"):
    """The options of RESPONSE."""

    out: DataSet | None = option(options.data_set, None)
    outest: DataSet | None = option(options.data_set, None)
    scores: tuple[float, ...] | None = option(options.numbers, None)
    title: str | None = option(options.text, None)
    weights: Weighting | None = option(choice(Weighting), None)


class LoglinSettings(Settings, owner="LOGLIN"):
    """The options of LOGLIN."""

    title: str | None = option(options.text, None)
