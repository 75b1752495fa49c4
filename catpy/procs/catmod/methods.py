"""Which back ends a model is fitted by, and the combinations that have no meaning."""

from __future__ import annotations

from catpy.compiler.catmod.model import CatmodModel
from catpy.compiler.response import OF_MARGINS, keyword_of
from catpy.core.errors import CatpyError
from catpy.core.log import Log
from catpy.core.wording import listing
from catpy.estimators.chain import ByOccasion
from catpy.procs.catmod.sample_sizes import check_sample_sizes
from catpy.procs.catmod.settings import METHODS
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
)


def is_logit(model: CatmodModel) -> bool:
    """Whether the functions are generalized logits of the profiles, or their negative."""
    if model.table is None:
        return False
    kind, sizes = model.response.kind, model.table.counts.sizes
    single = sizes == (len(model.table.profiles),)
    return kind == "default" or (
        single and (kind == "logits" or (kind in ("alogits", "clogits") and sizes == (2,)))
    )


def label_of(backend: str) -> str:
    return "ML" if backend in ("logit", "ipf") else backend.upper()


def choose(model: CatmodModel, log: Log) -> list[str]:
    """Keys of `backends.BACKENDS`. SAS's ML is "logit" or "ipf"; "ml" is ML for the margins."""
    given = model.request.options

    def backend(method: str) -> str:
        return "logit" if method == "ml" and is_logit(model) else method

    if "method" not in given:
        chosen = _as_sas_would(model, log)
    elif rivals := [name for name in given if name in ("wls", "ml", "nogls")]:
        raise CatpyError(
            f"{rivals[0].upper()} and METHOD= both choose the method. Remove one.",
            given.spans[rivals[0]],
        )
    else:
        chosen = list(map(backend, given["method"]))
    for method in chosen:
        if reason := _objection(model, method):
            fix = "Remove that option, or use functions such as MARGINALS."
            if others := [m.upper() for m in METHODS if not _objection(model, backend(m))]:
                fix = f"Use METHOD={listing(others, last='or')}."
            raise CatpyError(f"{reason} {fix}", given.spans.get("method", model.request.model.span))
    _refuse_options(model, set(chosen))
    _warn_of_idle_options(model, set(chosen), log)
    if "wls" in chosen:
        check_sample_sizes(model, log)
    return chosen


def _as_sas_would(model: CatmodModel, log: Log) -> list[str]:
    given = model.request.options
    if "wls" in given and "nogls" in given:
        raise CatpyError("NOGLS turns WLS off. Remove one of them.", given.spans["nogls"])
    asked = [name for name in ("ml", "nogls") if name in given]
    if is_logit(model):
        by_default = "wls" not in given and model.response.kind in ("default", "logits")
        ml = "ipf" if given.get("ml") is not None else "logit"
        if not asked and not by_default:
            return ["wls"]
        return ["wls", ml] if "wls" in given else [ml]
    if given.get("ml") is not None:
        return ["ipf"]
    if asked:
        offer = " For ML on the margins, write METHOD=ML." if model.response.links else ""
        log.warn(
            f"SAS's ML is for generalized logits only, so this model is fitted by WLS.{offer}",
            given.spans[asked[0]],
        )
    return ["wls"]


def _objection(model: CatmodModel, method: str) -> str | None:
    given, response = model.request.options, model.response
    what = (
        "Functions that are read from data"
        if model.table is None
        else f"The functions here ({response.title})"
    )
    if method == "ipf":
        return _ipf_objection(model)
    if method in ("pml", "ml") and response.links is None:
        return (
            f"METHOD={method.upper()} models each response's margin. {what} do not determine the "
            "margins."
        )
    if method in ("pml", "pwls") and not model.design.parameters:
        return f"METHOD={method.upper()} has no test of fit, and this model has no parameters."
    if method == "pwls" and response.occasion is None:
        return f"METHOD=PWLS needs each function to belong to one response. {what} do not."
    incomplete = given.get("incomplete", "drop")
    if incomplete == "drop" or (model.table and len(model.table.responses) == 1):
        return None
    if method in ("ml", "logit") or (method != "wls" and incomplete != "available"):
        return f"INCOMPLETE={incomplete.upper()} does not go with {label_of(method)}."
    keyword = keyword_of(model.request.parts)
    if incomplete == "em" and keyword not in (*OF_MARGINS, "kappa"):
        return (
            "INCOMPLETE=EM needs functions of the margins, or KAPPA, since the profiles are not "
            "all known."
        )
    if (incomplete != "em" and not isinstance(response.chain.first, ByOccasion)) or (
        incomplete == "patterns" and response.occasion is None
    ):
        return (
            f"INCOMPLETE={incomplete.upper()} needs each function to belong to one response. "
            f"{what} do not; EM may serve."
        )
    return None


def _ipf_objection(model: CatmodModel) -> str | None:
    if not model.loglinear or len(model.design.X) > 1 or model.request.restrict:
        return "ML=IPF is for log-linear models of one population, without RESTRICT."
    effects = [term.effect for term in model.design.terms if term.effect]
    present = {frozenset(effect.crossed) for effect in effects} | {frozenset[str]()}
    for effect in effects:
        if effect.nested or any(
            frozenset(effect.crossed) - {name} not in present for name in effect.crossed
        ):
            return (
                f"ML=IPF needs a hierarchical model, but {effect.name} is there without all its "
                "lower-order terms."
            )
    return None


def _refuse_options(model: CatmodModel, chosen: set[str]) -> None:
    given = model.request.options
    covest, incomplete = given.get("covest"), given.get("incomplete")

    def refuse(name: str, message: str) -> None:
        if name in given:
            raise CatpyError(message, given.spans[name])

    if model.table is None:
        for name in _NEED_COUNTS:
            refuse(name, f"With READ there are no counts for {name.upper()} to use. Remove it.")
        return
    if incomplete == "em":
        refuse("covest", "INCOMPLETE=EM has its own covariance. Remove COVEST=.")
    jackknifed_wls = "wls" in chosen and covest == "jackknife"
    if not chosen & {"pml", "pwls"} and not jackknifed_wls:
        refuse(
            "covest",
            "COVEST= is for METHOD=PML and PWLS, and COVEST=JACKKNIFE for WLS too. Choose one of "
            "those, or remove it.",
        )
    if not chosen & {"wls", "pwls"} or incomplete == "em" or jackknifed_wls:
        refuse(
            "smooth",
            "SMOOTH repairs the delta-method V_F, so it needs METHOD=WLS or PWLS, and does not go "
            "with INCOMPLETE=EM or with WLS's COVEST=JACKKNIFE. Remove one.",
        )
    if incomplete == "patterns":
        refuse(
            "smooth",
            "SMOOTH would give the smallest strata of PATTERNS the most weight. Use "
            "INCOMPLETE=AVAILABLE.",
        )
    if not model.table.counts.complete:
        refuse("addcell", "ADDCELL= needs complete profiles. Use SMOOTH instead.")


def _warn_of_idle_options(model: CatmodModel, chosen: set[str], log: Log) -> None:
    given = model.request.options
    users = {
        "addcell": {"wls", "pwls"},
        "xpx": {"wls"},
        "itprint": {"logit", "ipf"},
        "epsilon": {"logit", "ipf"},
        "maxiter": {"logit", "ipf", "pml", "ml"},
    }
    idle = [(name, "with this method") for name in users if not chosen & users[name]]
    if isinstance(model.request.model.design, TypedDesign):
        idle += [("noint", "on a typed design matrix"), ("param", "on a typed design matrix")]
    for name, why in idle:
        if name in given:
            log.warn(f"{name.upper()} has no effect {why}.", given.spans[name])
