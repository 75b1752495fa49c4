"""GENMOD's REPEATED statement: its options, and the fit by GEE."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

from catpy.compiler.hypotheses import LinearHypothesis
from catpy.compiler.regression.model import RegressionModel
from catpy.compiler.regression.response import CategoricalResponse, PolytomousResponse
from catpy.compiler.regression.subjects import SubjectRequest
from catpy.core import limits
from catpy.core.arrays import Array
from catpy.core.errors import CatpyError
from catpy.core.log import Log
from catpy.core.source import Span
from catpy.data.dataset import Dataset
from catpy.data.levels import Factor
from catpy.estimators.estimate import NO_TEST, ChiSquare, NoEstimateError
from catpy.estimators.gee import equations as gee
from catpy.estimators.gee.clusters import Clusters
from catpy.estimators.gee.correlation import (
    Autoregressive,
    Exchangeable,
    Independent,
    MDependent,
    NotPositiveDefiniteError,
    TooFewPairsError,
    TooManyCorrelationsError,
    Unstructured,
    WorkingCorrelation,
)
from catpy.estimators.gee.equations import Equations, Gee, GeeCovariance
from catpy.estimators.gee.local_odds import CategoryExchangeable, LocalOddsModel, Uniform
from catpy.estimators.gee.structure import CorrelationError
from catpy.estimators.likelihood.distributions import Dispersion, FixedScale, ScaleMethod, ScaleRule
from catpy.estimators.likelihood.glm import ScalarFit
from catpy.estimators.newton import BoundaryError
from catpy.estimators.robust import PivotalError
from catpy.estimators.small_sample.gee import GeeF
from catpy.procs.inference import small_sample
from catpy.procs.inference.diagnostics import check_rank
from catpy.procs.inference.fitted import HypothesisTest
from catpy.procs.inference.surface import Surface
from catpy.procs.regression import local_odds
from catpy.procs.regression.local_odds import LocalOddsFit, fit_local_odds
from catpy.procs.regression.missmodel import RowWeighting
from catpy.procs.regression.ml import describe_separation
from catpy.procs.regression.result import RegressionFit
from catpy.procs.regression.surface import surface_of
from catpy.report.table import Table
from catpy.syntax import nodes, options
from catpy.syntax.nodes import Name, Number, Option
from catpy.syntax.settings import Settings, option, switch

_DEFAULT_TYPE: WorkingCorrelation = Independent()
_STRUCTURES = (Independent(), Exchangeable(), Autoregressive(), MDependent(), Unstructured())
_STRUCTURE = options.Keyword[WorkingCorrelation](
    {structure.name: structure for structure in _STRUCTURES},
    {alias: structure for structure in _STRUCTURES for alias in structure.aliases},
)
_LOGOR = options.Keyword[LocalOddsModel](
    {rule.name: rule for rule in (Uniform(), CategoryExchangeable())}
)
_COVEST = options.Keyword(
    {covariance.value: covariance for covariance in GeeCovariance},
    {"empirical": GeeCovariance.SANDWICH}
    | dict.fromkeys(["mancl", "manclderouen"], GeeCovariance.MANCL_DEROUEN),
)
_REFUSALS: dict[type[NoEstimateError], str] = {
    BoundaryError: (
        "The iterations of GEE drove some fitted mean to the end of its range, so there is no "
        "estimate. Use TYPE=IND in place of any other TYPE= or LOGOR=, or the distribution's "
        "usual link."
    ),
    PivotalError: (
        "Without one of the subjects, some parameter has no estimate, so this covariance does not "
        "exist. Use COVEST=SANDWICH, or simplify the model."
    ),
    TooFewPairsError: (
        "There are no more pairs of responses than parameters, so the working correlation cannot "
        "be estimated. Check SUBJECT= and WITHIN=, or use a simpler TYPE=."
    ),
    TooManyCorrelationsError: (
        "With this many occasions, TYPE=UN has more correlations to estimate than there are "
        "responses. Check SUBJECT= and WITHIN=, or use TYPE=EXCH or AR(1)."
    ),
    NotPositiveDefiniteError: (
        "The estimated working correlation is not positive definite. Use a simpler TYPE=, such as "
        "IND; the standard errors remain valid."
    ),
    **local_odds.REFUSALS,
}


def _read_type(typed: Option) -> WorkingCorrelation:
    """Read TYPE=, whose word may have a number in brackets after it."""
    if not isinstance(typed.value, Option):
        return _STRUCTURE(typed)
    match _STRUCTURE(replace(typed, value=typed.value.name)), typed.value.value:
        case MDependent(), (Number(value=lag),) if lag >= 1 and lag % 1 == 0:
            return MDependent(int(lag))
        case Autoregressive(), (Number(value=1),):
            return Autoregressive()
    raise options.wrong(typed, "IND, EXCH, AR(1), MDEP(m) or UN")


class GeeSettings(Settings, owner="GENMOD's REPEATED"):
    """The options of REPEATED."""

    correlation: WorkingCorrelation = option(_read_type, _DEFAULT_TYPE, name="type", aliases="corr")
    logor: LocalOddsModel | None = option(_LOGOR, None)
    within: Name | None = option(options.variable, None, aliases="withinsubject")
    covest: GeeCovariance = option(_COVEST, GeeCovariance.SANDWICH)
    maxiter: int = option(options.whole(1), gee.ITERATIONS, aliases="maxit")
    corrw: bool = switch()
    modelse: bool = switch()
    smallsample: bool = switch()
    nosmallsample: bool = switch()
    covb: bool = switch(aliases="ecovb")


@dataclass(frozen=True)
class GeeRequest:
    """A REPEATED statement, with its variables found, and any MISSMODEL that goes with it."""

    subjects: SubjectRequest
    settings: GeeSettings
    missmodel: nodes.MissModel | None = None

    @classmethod
    def of(
        cls, statement: nodes.Subject, dataset: Dataset, missmodel: nodes.MissModel | None = None
    ) -> GeeRequest:
        """Read a statement."""
        settings, term = GeeSettings.read(statement.options), statement.term
        names = [*term.crossed, *(nest.variable for nest in term.nested)]
        subject = [dataset.find(name) for name in names]
        within = dataset.find(settings.within) if settings.within else None
        if missmodel and settings.modelse:
            raise CatpyError(
                "Weighted GEE has no model-based standard errors. Remove MODELSE.",
                settings.span_of("modelse"),
            )
        subjects = SubjectRequest(
            subject, within, settings.logor or settings.correlation, statement.span, bool(missmodel)
        )
        return cls(subjects, settings, missmodel)

    @property
    def span(self) -> Span:
        """Where the statement stands."""
        return self.subjects.span


@dataclass(frozen=True, eq=False, kw_only=True)
class GeeFit(RegressionFit):
    """A fit by GEE, with a robust covariance. Its model's rows are sorted into clusters."""

    request: GeeRequest
    equations: Equations  # at the estimate
    occasions: Factor
    local_odds: LocalOddsFit | None = None  # under LOGOR=
    weighting: RowWeighting | None = None  # by MISSMODEL

    @property
    def surface(self) -> Surface:
        """What the linear predictors stand for, with the variable of WITHIN= for the occasions."""
        within = self.request.subjects.within
        surface = surface_of(self.model, [within] if within else ())
        if self.weighting and not isinstance(surface.margins, str):
            return replace(surface, margins=replace(surface.margins, ignore_dropout=True))
        return surface

    def refit_test(self, log: Log) -> HypothesisTest:
        """The generalized score test."""
        return HypothesisTest("Score", partial(self._score_test, log))

    def small_sample_tables(
        self, contrasts: Sequence[LinearHypothesis], log: Log
    ) -> Iterator[Table]:
        """SmallSample, for each effect and contrast, if it is asked for or needed."""
        span = self.request.span
        effects = [LinearHypothesis(name, L, span) for name, L in self.model.type3.items()]
        report = small_sample.SmallSampleReport(self.estimate, log, span, "REPEATED")
        return report.tables([*effects, *contrasts])

    def _score_test(self, log: Log, L: Array) -> ChiSquare:
        if (test := self.equations.gee.score_test(L)) is not None:
            return test
        log.warn(
            "The fit under a null hypothesis failed, so it has no score test. Use the WALD option.",
            self.request.span,
        )
        return NO_TEST


def fit_gee(
    model: RegressionModel, request: GeeRequest, rule: ScaleRule, ml_iterations: int, log: Log
) -> GeeFit:
    """Solve the estimating equations, starting from the ML fit under independence."""
    settings = request.settings
    _check_supported(model, settings, rule)
    clustered = request.subjects.compile(model, log)
    model, clusters = clustered.model, clustered.clusters
    start = _start(model, ml_iterations)
    _check_size(request, clusters)
    odds = None
    if settings.logor:
        odds = fit_local_odds(settings.logor, clustered, settings.span_of("logor"), log)
    structure = odds.structure if odds else settings.correlation
    problem, weighting = Gee(model.glm, clusters, structure, settings.maxiter), None
    if request.missmodel:
        weighting = RowWeighting.of(request.missmodel, clustered, request.subjects, log)
        problem = weighting.weighted(problem)
    try:
        equations = problem.solve(start)
        fitted = equations.fit(settings.covest)
    except (BoundaryError, CorrelationError, PivotalError) as error:
        raise CatpyError(_REFUSALS[type(error)], request.span) from None
    small_sample.check_options(settings)
    estimate = small_sample.with_rule(
        fitted.estimate,
        GeeF(fitted.estimate, equations),
        always=settings.smallsample,
        never=settings.nosmallsample,
    )
    fit = GeeFit(
        method="GEE",
        by=model.by,
        design=model.design,
        estimate=estimate,
        model=model,
        fitted=fitted,
        dispersion=_dispersion(model, rule, equations),
        request=request,
        equations=equations,
        occasions=clustered.occasions,
        weighting=weighting,
        local_odds=odds,
    )
    _check_fit(fit, clusters, log)
    return fit


def _dispersion(model: RegressionModel, rule: ScaleRule, equations: Equations) -> Dispersion:
    """As in SAS it is estimated, unless it is fixed or the response is single trials."""
    if isinstance(rule, FixedScale):
        return Dispersion(rule.phi, rule)
    if rule is ScaleMethod.NOMINAL and isinstance(model.response, CategoricalResponse):
        return Dispersion(1.0, rule)
    return Dispersion(equations.phi, ScaleMethod.PEARSON)


def _check_supported(model: RegressionModel, settings: GeeSettings, rule: ScaleRule) -> None:
    if settings.logor and (span := settings.span_of("correlation")):
        raise CatpyError("LOGOR= takes the place of TYPE=. Remove one of them.", span)
    if settings.logor and settings.corrw:
        raise CatpyError(
            "Under LOGOR= each subject has its own working correlations, which follow from its "
            "fitted probabilities and the table GEELocalOR. Remove CORRW.",
            settings.span_of("corrw"),
        )
    if isinstance(model.response, PolytomousResponse) and settings.correlation != Independent():
        raise CatpyError(
            "A multinomial response takes only TYPE=IND, as in SAS. To allow for the association "
            "within subjects, write LOGOR=UNIFORM or LOGOR=CATEXCH in place of TYPE=.",
            settings.span_of("correlation"),
        )
    if rule is ScaleMethod.DEVIANCE:
        raise CatpyError(
            "GEE estimates the scale from Pearson residuals. Use SCALE=PEARSON.", model.request.span
        )


def _start(model: RegressionModel, iterations: int) -> Array:
    """The ML coefficients, which must be finite and leave some residuals."""
    start = model.glm.fit(iterations=iterations)
    if start.estimate.unbounded is not None:
        raise CatpyError(
            f"{describe_separation(model, start)}. So GEE has no finite estimate. Pool levels, or "
            "drop the effect.",
            model.request.span,
        )
    # Single trials are fitted exactly only under separation.
    single_trials = isinstance(model.response, CategoricalResponse)
    if not single_trials and isinstance(start, ScalarFit) and start.is_exact:
        raise CatpyError(
            f"The model fits {model.response_name} exactly, so GEE has no residuals from which to "
            "estimate standard errors. Remove an effect, or check the response.",
            model.request.span,
        )
    return start.estimate.coefficients


def _check_size(request: GeeRequest, clusters: Clusters) -> None:
    limits.check_size(
        request.settings.correlation.size(clusters),
        f"A working correlation over {clusters.occasions:,} occasions",
        "Check SUBJECT= and WITHIN=, or use TYPE=EXCH or AR(1).",
        request.span,
    )


def _check_fit(fit: GeeFit, clusters: Clusters, log: Log) -> None:
    span = fit.request.span
    if clusters.count < 2:
        raise CatpyError(
            "All the rows belong to one subject, and GEE needs several. Check SUBJECT=.", span
        )
    if not fit.estimate.converged:
        simpler = "remove LOGOR=" if fit.local_odds else "use a simpler TYPE="
        log.warn(
            "GEE did not converge. The results are those of the last iteration, and are not to be "
            f"trusted. Raise MAXITER=, or {simpler}.",
            span,
        )
    check_rank(fit.estimate, log, span)
