"""Why a method gives no estimate, in terms of the user's variables, and what to try instead."""

from __future__ import annotations

from collections.abc import Callable

from catpy.compiler.catmod.model import CatmodModel
from catpy.core import limits
from catpy.core.wording import listing, plural
from catpy.estimators.chain import UndefinedError
from catpy.estimators.estimate import NoEstimateError
from catpy.estimators.gsk.incomplete import EmError
from catpy.estimators.gsk.moments import DeletionError
from catpy.estimators.gsk.pseudo import VanishingError
from catpy.estimators.gsk.smoothing import IrreparableError
from catpy.estimators.gsk.wls import SingularError
from catpy.estimators.robust import PivotalError
from catpy.procs.catmod.methods import label_of


def explain(
    error: NoEstimateError, model: CatmodModel, method: str, name_of: Callable[[int], str]
) -> str:
    table = model.table
    match error:
        case SingularError():
            return _singular(error, model, name_of(error.population))
        case IrreparableError():
            return (
                "V_F is singular whatever the data, since some response functions are determined "
                "by the others: there are more of them than free cells, or one repeats another. "
                "SMOOTH cannot repair that. Remove the surplus functions."
            )
        case DeletionError():
            return (
                f"Without one of the subjects of {name_of(error.population)}, a response function "
                "is undefined, so there is no jackknife. Remove COVEST=, or pool the sparse "
                "levels."
            )
        case UndefinedError():
            return (
                f"A response function is undefined in {name_of(error.population)}: it takes the "
                "log of a negative number, divides by zero or overflows. Check the RESPONSE "
                "statement, and whether every subject there gave the same answers."
            )
        case PivotalError() if table:
            row = min(error.row, len(table.counts.weight) - 1)
            subject = table.cell_name(table.counts.population[row], table.counts.profile[row])
            full = model.request.options.get("covest") == "fulljackknife"
            return (
                f"The jackknife does not exist: without the subject with {subject}, some parameter "
                f"has no estimate. Use COVEST={'JACKKNIFE' if full else 'SANDWICH'}, pool levels, "
                "or simplify the model."
            )
        case VanishingError() if table and error.cells:
            cells = (
                f"{table.responses[t].name}={table.responses[t].label(j)}"
                + (f" in {name_of(i)}" if len(table.populations) > 1 else "")
                for i, t, j in error.cells
            )
            return (
                f"The estimates do not exist: the fit takes the probability of {listing(cells, 5)} "
                "to zero. Pool those levels, or let the model share more parameters among the "
                "responses."
            )
        case EmError(cause="size"):
            return (
                f"The incomplete profiles of {name_of(error.population)} can reach more than "
                f"{limits.EM_CELLS:,} cells, which is EM's limit. Use INCOMPLETE=AVAILABLE, or "
                "pool levels."
            )
        case EmError():
            cause = (
                "does not converge"
                if error.cause == "convergence"
                else "cannot identify the margins"
            )
            return (
                f"EM {cause} in {name_of(error.population)}, where some incomplete profiles have "
                "too few complete ones like them. Pool levels, or use INCOMPLETE=AVAILABLE."
            )
    return (
        f"{label_of(method)} has no estimate inside the model's range: some "
        "fitted probability would be 0 or less. Pool sparse levels, or use a model on a logit "
        "scale with fewer parameters."
    )


def _singular(error: SingularError, model: CatmodModel, population: str) -> str:
    others = f", and in {plural(error.others, 'other')}" if error.others else ""
    label = model.response.label
    causes = []
    if error.constant:
        causes.append(f"These do not vary: {listing(map(label, error.constant), 6)}.")
    if dependent := [j for j in error.dependent if j not in error.constant]:
        causes.append(f"These are linearly dependent: {listing(map(label, dependent), 6)}.")
    remedies = ["pool levels or populations"]
    if model.table is None:
        remedies = ["read fewer functions"]
    elif model.response.size >= len(model.table.profiles) and model.response.kind == "chain":
        remedies = [
            f"use fewer functions, since {len(model.table.profiles)} profiles allow only "
            f"{len(model.table.profiles) - 1}"
        ]
    elif "smooth" in model.request.options:
        remedies.append("give SMOOTH= a larger weight")
    elif model.request.options.get("incomplete") in ("em", "patterns"):
        remedies.append("use INCOMPLETE=AVAILABLE")
    else:
        remedies.append("add SMOOTH to the MODEL options")
    for factor in model.table.predictors if model.table else ():
        regressor = model.design.regressors.get(factor.name)
        if len(factor) > 12 and not factor.character and regressor and regressor.coding:
            remedies.insert(0, f"name {factor.name} in DIRECT if it is continuous")
    if model.response.kind == "default":
        remedies.append("use ML or ADDCELL=")
    elif model.response.links is not None:
        remedies.append("use METHOD=PML, which needs no V_F")
    return (
        f"The covariance V_F of the response functions is singular in {population}{others}: it has "
        f"rank {error.rank} and size {error.size}. {' '.join(causes)} To go on, "
        f"{listing(remedies, last='or')}."
    )
