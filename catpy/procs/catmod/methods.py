"""Which back ends a model is fitted by, and the combinations that have no meaning."""

from __future__ import annotations

from catpy.compiler.catmod import remedies
from catpy.compiler.catmod.model import Compiled, ReadModel, TableModel
from catpy.compiler.catmod.settings import Incomplete, Method
from catpy.compiler.response import OF_MARGINS, ResponseKind
from catpy.core.errors import CatpyError
from catpy.core.log import Log
from catpy.estimators.chain import AllowsMissing
from catpy.estimators.pairs import PairTables
from catpy.estimators.robust import CovarianceEstimator
from catpy.procs.catmod import survey
from catpy.procs.catmod.backends.job import Backend
from catpy.procs.catmod.diagnostics import (
    ml_inconsistency,
)
from catpy.procs.inference import small_sample
from catpy.syntax.nodes import TypedDesign

_NEED_COUNTS = (
    "covest",
    "smooth",
    "addcell",
    "incomplete",
    "zero",
    "missing",
    "freq",
    "prob",
    "oneway",
    "smallsample",
)
_LEAST_SQUARES = {Backend.WLS, Backend.PWLS}
_PSEUDO = {Backend.PML, Backend.PWLS}
_OF_CELLS = {Backend.LOGIT_ML, Backend.IPF}

_SERVED_BY = {
    Incomplete.AVAILABLE: {Backend.WLS, *_PSEUDO},
    Incomplete.PATTERNS: {Backend.WLS},
    Incomplete.EM: {Backend.WLS},
    Incomplete.WEIGHTED: {Backend.PML},
}
# Neither allows for the weights' being estimated.
_NOT_FOR_WEIGHTS = (CovarianceEstimator.NAIVE, CovarianceEstimator.FULLJACKKNIFE)

# The options that only some back ends use.
_USERS = {
    "addcell": _LEAST_SQUARES,
    "xpx": {Backend.WLS},
    "itprint": _OF_CELLS,
    "epsilon": _OF_CELLS,
    "maxiter": _OF_CELLS | {Backend.PML, Backend.MARGINS_ML},
}


def is_logit(model: Compiled) -> bool:
    """Whether the functions are generalized logits of the profiles, or their negative."""
    if isinstance(model, ReadModel):
        return False
    kind, sizes = model.response.kind, model.table.counts.sizes
    if kind == ResponseKind.GENERALIZED_LOGITS:
        return True
    binary = kind in (ResponseKind.ALOGITS, ResponseKind.CLOGITS) and sizes == (2,)
    return sizes == (len(model.table.profiles),) and (kind == ResponseKind.LOGITS or binary)


def choose(model: Compiled, log: Log) -> list[Backend]:
    """The back ends that MODEL's options ask for, in order. One that cannot serve is refused."""
    settings = model.settings
    rivals = [name for name in settings.spans if name in ("wls", "ml", "nogls")]
    if not (settings.method or rivals) and _incomplete(model) is Incomplete.WEIGHTED:
        log.note("There is no METHOD=, and INCOMPLETE=WEIGHTED is for PML, so PML is used.")
        backends = [Backend.PML]
    elif not settings.method:
        backends = _as_sas_would(model, log)
    elif rivals:
        raise CatpyError(
            f"{rivals[0].upper()} and METHOD= both choose the method. Remove one.",
            settings.span_of(rivals[0]),
        )
    else:
        backends = [_backend_of(method, model) for method in settings.method]
    if isinstance(model, TableModel) and model.survey:
        survey.refuse_options(model)
    for backend in backends:
        if reason := unsupported_reason(model, backend):
            raise CatpyError(
                f"{reason} {_alternatives(model)}", settings.span_of("method") or model.span
            )
    _refuse_options(model, set(backends))
    _check_small_sample(model, set(backends))
    _warn_of_idle_options(model, set(backends), log)
    return backends


def _backend_of(method: Method, model: Compiled) -> Backend:
    if method is Method.ML:
        return Backend.LOGIT_ML if is_logit(model) else Backend.MARGINS_ML
    return Backend[method.name]


def _alternatives(model: Compiled) -> str:
    """The other methods that work, or failing those the other ways with missing responses."""
    offers = model.adviser.working(*map(remedies.by_method, Method))
    if _incomplete(model) is not Incomplete.DROP:
        offers += model.adviser.working(remedies.AVAILABLE, *([] if offers else [remedies.EM]))
    return remedies.sentence(offers) or "Remove that option, or use functions such as MARGINALS."


def _as_sas_would(model: Compiled, log: Log) -> list[Backend]:
    """Generalized logits take ML by default, and all other functions WLS."""
    settings = model.settings
    if settings.wls and settings.nogls:
        raise CatpyError("NOGLS turns WLS off. Remove one of them.", settings.span_of("nogls"))
    asks_for_ml = settings.span_of("ml") or settings.span_of("nogls")
    if is_logit(model):
        usually_ml = model.response.kind in (ResponseKind.GENERALIZED_LOGITS, ResponseKind.LOGITS)
        if not asks_for_ml and (settings.wls or not usually_ml):
            return [Backend.WLS]
        ml = Backend.IPF if settings.ipf else Backend.LOGIT_ML
        return [Backend.WLS, ml] if settings.wls else [ml]
    if settings.ipf:
        return [Backend.IPF]
    if asks_for_ml:
        offers = model.adviser.working(remedies.ML)
        offer = f" For ML on the margins, {offers[0]}." if offers else ""
        log.warn(
            f"SAS's ML is for generalized logits only, so this model is fitted by WLS.{offer}",
            asks_for_ml,
        )
    return [Backend.WLS]


def unsupported_reason(model: Compiled, backend: Backend) -> str | None:
    """Why a back end cannot fit a model, or None if it can."""
    if model.request.survey and backend in survey.UNSUPPORTED:
        return survey.UNSUPPORTED[backend]
    if backend is Backend.IPF:
        return _ipf_reason(model)
    response, option = model.response, f"METHOD={backend.method.upper()}"
    if backend in (Backend.PML, Backend.MARGINS_ML) and not response.links:
        return (
            f"{option} models each response's margin. {_functions(model)} do not determine the "
            "margins."
        )
    if backend is Backend.MARGINS_ML and (reason := ml_inconsistency(model)):
        return reason
    if backend in _PSEUDO and not model.design.parameters:
        return f"{option} has no test of fit, and this model has no parameters."
    if backend is Backend.PWLS and response.occasion is None:
        return (
            f"{option} needs each function to belong to one response. {_functions(model)} do not."
        )
    return _incomplete_reason(model, backend)


def _functions(model: Compiled) -> str:
    if isinstance(model, ReadModel):
        return "Functions that are read from data"
    return f"The functions here ({model.response.title})"


def _incomplete(model: Compiled) -> Incomplete:
    """INCOMPLETE=, which has no meaning for one response."""
    one_response = isinstance(model, TableModel) and len(model.table.responses) == 1
    return Incomplete.DROP if one_response else model.settings.incomplete


def _incomplete_reason(model: Compiled, backend: Backend) -> str | None:
    incomplete, response = _incomplete(model), model.response
    if incomplete is Incomplete.DROP:
        return None
    if backend not in _SERVED_BY[incomplete]:
        return f"INCOMPLETE={incomplete.upper()} does not go with {backend.method.upper()}."
    if incomplete is Incomplete.EM:
        if model.request.keyword in OF_MARGINS or isinstance(response.chain.first, PairTables):
            return None
        return (
            "INCOMPLETE=EM needs functions of the margins or of pairs, such as KAPPA, since the "
            "profiles are not all known."
        )
    mixes_occasions = incomplete is Incomplete.PATTERNS and response.occasion is None
    if mixes_occasions or not isinstance(response.chain.first, AllowsMissing):
        return (
            f"INCOMPLETE={incomplete.upper()} needs each function to belong to one response. "
            f"{_functions(model)} do not."
        )
    return None


def _ipf_reason(model: Compiled) -> str | None:
    if not model.loglinear or len(model.design.X) > 1 or model.request.restrict:
        return "ML=IPF is for log-linear models of one population, without RESTRICT."
    effects = [term.effect for term in model.design.effect_terms]
    present = {frozenset(effect.crossed) for effect in effects} | {frozenset[str]()}
    for effect in effects:
        lower = (frozenset(effect.crossed) - {name} for name in effect.crossed)
        if effect.nested or not present.issuperset(lower):
            return (
                f"ML=IPF needs a hierarchical model, but {effect.name} is there without all its "
                "lower-order terms."
            )
    return None


def _refuse_options(model: Compiled, backends: set[Backend]) -> None:
    """Refuse the options that contradict the method, or one another."""
    settings = model.settings

    def refuse(name: str, cause: str, *others: remedies.Ways) -> None:
        if span := settings.span_of(name):
            advice = model.adviser.advice(remedies.removing(name), *others)
            raise CatpyError(f"{cause} {advice or 'Leave it out.'}", span)

    if isinstance(model, ReadModel):
        for name in _NEED_COUNTS:
            refuse(name, f"With READ there are no counts for {name.upper()} to use.")
        return
    em = settings.incomplete is Incomplete.EM
    jackknifed_wls = Backend.WLS in backends and settings.covest is CovarianceEstimator.JACKKNIFE
    if em:
        refuse("covest", "INCOMPLETE=EM has its own covariance.")
    if settings.incomplete is Incomplete.WEIGHTED and settings.covest in _NOT_FOR_WEIGHTS:
        refuse(
            "covest",
            "INCOMPLETE=WEIGHTED has only the sandwich and the one-step jackknife.",
            remedies.JACKKNIFE,
        )
    if not backends & _PSEUDO and not jackknifed_wls:
        refuse(
            "covest",
            "COVEST= is for METHOD=PML and PWLS, and COVEST=JACKKNIFE for WLS too.",
            remedies.PML,
            remedies.by_method(Method.PWLS),
        )
    if not backends & _LEAST_SQUARES or em or jackknifed_wls:
        refuse(
            "smooth",
            "SMOOTH repairs the delta-method V_F, so it needs METHOD=WLS or PWLS, and does not go "
            "with INCOMPLETE=EM or with WLS's COVEST=JACKKNIFE.",
            remedies.removing("covest"),
            remedies.by_method(Method.WLS),
        )
    if settings.incomplete is Incomplete.PATTERNS:
        refuse(
            "smooth",
            "SMOOTH would give the smallest strata of PATTERNS the most weight.",
            remedies.AVAILABLE,
        )
    if not model.table.counts.complete:
        refuse("addcell", "ADDCELL= needs complete profiles.", remedies.SMOOTH)


def _check_small_sample(model: Compiled, backends: set[Backend]) -> None:
    """Refuse SMALLSAMPLE for an ML whose covariance is the model's and not the data's."""
    small_sample.check_options(model.settings)
    one_response = isinstance(model, TableModel) and len(model.table.responses) == 1
    model_based = _OF_CELLS | ({Backend.MARGINS_ML} if one_response else set())
    if model.settings.smallsample and backends & model_based and not model.request.survey:
        others = remedies.PML, remedies.by_method(Method.WLS)
        raise CatpyError(
            "SMALLSAMPLE allows for a covariance that is estimated from the data. ML of logits, "
            "of one response or of a log-linear model takes its covariance from the model. "
            + model.adviser.advice(remedies.removing("smallsample"), *others),
            model.settings.span_of("smallsample"),
        )


def _warn_of_idle_options(model: Compiled, backends: set[Backend], log: Log) -> None:
    idle = {name: "with this method" for name, users in _USERS.items() if not backends & users}
    if isinstance(model.request.model.design, TypedDesign):
        idle |= dict.fromkeys(["noint", "param"], "on a typed design matrix")
    for name, where in idle.items():
        if span := model.settings.span_of(name):
            log.warn(f"{name.upper()} has no effect {where}.", span)
