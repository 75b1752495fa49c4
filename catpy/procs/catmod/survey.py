"""What CATMOD refuses under SURVEY, because it would take the weights for counts."""

from __future__ import annotations

from collections.abc import Iterator

from catpy.compiler.catmod import remedies
from catpy.compiler.catmod.model import TableModel
from catpy.compiler.catmod.settings import Incomplete, ModelSettings
from catpy.core.errors import CatpyError
from catpy.estimators.robust import CovarianceEstimator
from catpy.procs.catmod.backends.job import Backend

UNSUPPORTED = {
    Backend.PWLS: "METHOD=PWLS does not go with SURVEY, since its weights suppose counts.",
    Backend.MARGINS_ML: (
        "METHOD=ML of the margins does not go with SURVEY, since it needs the likelihood of a "
        "simple random sample."
    ),
    Backend.IPF: (
        "ML=IPF does not go with SURVEY, since a weighted sample has no likelihood-ratio test."
    ),
}


def refuse_options(model: TableModel) -> None:
    """Refuse the options of MODEL that have no meaning for a survey sample."""
    settings = model.settings
    for name, cause in _conflicts(settings):
        if span := settings.span_of(name):
            instead = remedies.AVAILABLE if name == "incomplete" else remedies.PML
            advice = model.adviser.advice(remedies.removing(name), instead)
            raise CatpyError(f"Under SURVEY, {cause}. {advice or 'Leave it out.'}", span)


def _conflicts(settings: ModelSettings) -> Iterator[tuple[str, str]]:
    """Each option that is refused if it is given, with the cause."""
    invented = "would add subjects who are in no cluster"
    yield "addcell", f"ADDCELL= {invented}"
    yield "smooth", f"SMOOTH {invented}"
    for name, cells in (("zero", settings.zero), ("missing", settings.missing)):
        if isinstance(cells, float):
            yield name, f"a number in {name.upper()}= {invented}"
    if settings.covest is not CovarianceEstimator.SANDWICH:
        yield "covest", "the covariance comes from the design, and not from COVEST="
    if settings.incomplete not in (Incomplete.DROP, Incomplete.AVAILABLE):
        yield "incomplete", f"INCOMPLETE={settings.incomplete.upper()} has no valid covariance"
    yield "itprint", "there is no likelihood for ITPRINT to show"
    yield "nosmallsample", "tests and limits always allow for the number of clusters"
