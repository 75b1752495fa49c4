"""The conditions under which a CATMOD fit can be trusted."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from catpy.compiler.catmod import remedies
from catpy.compiler.catmod.model import Compiled, TableModel
from catpy.compiler.contingency import Contingency
from catpy.compiler.response import ResponseKind
from catpy.core.log import Log
from catpy.estimators.chain import ByOccasion

# Koch et al. (1977), Appendix 1.
_LEAST_COUNT = 5  # in most marginal cells, or for a mean, on each side of some cut
_SPARSE_SHARE = 0.2  # of the marginal cells, that may have fewer
_MOST_EXAMINED = 10**7  # marginal cells; the mean of a measurement may have far more

# Under ML of the margins each population has a joint table of its own to estimate, which biases the
# slopes by an amount that more populations do not lessen. With 30 populations, 9 functions and 5,
# 10 and 20 subjects in each, a simulated slope of 1 came out as 0.83, 0.91 and 0.98.
_MANY_POPULATIONS = 10
_LEAST_FOR_ML = 3  # subjects in a population on average, however few the functions


def check_margins(model: TableModel, log: Log) -> None:
    """Say where the margins are too sparse for WLS, though the populations are large enough."""
    marginal_cells = len(model.table.populations) * sum(model.table.counts.sizes)
    if not isinstance(model.response.chain.first, ByOccasion) or marginal_cells > _MOST_EXAMINED:
        return
    of_means = model.request.keyword == ResponseKind.MEANS
    for doubt in (_lopsided_margins if of_means else _sparse_margins)(model.table):
        advice = remedies.sentence(["pool levels or populations", *offers_of_pml(model)])
        log.note(
            f"Koch's condition on the margins does not hold: {doubt}. The chi-squares of WLS may "
            f"be unreliable. {advice}",
            model.span,
        )


def offers_of_pml(model: TableModel) -> list[str]:
    """How to ask for PML, if it works. A plain model with no empty margin needs no trial."""
    counts, settings = model.table.counts, model.settings
    if not model.response.links:
        return []
    plain = settings.spans.keys().isdisjoint(("incomplete", "covest", "maxiter"))
    if plain and model.design.parameters and not model.restrictions:
        # Its likelihood falls without end at every edge, and no population is just one subject.
        least = min(counts.margin(t).min() for t in range(len(counts.sizes)))
        if least >= 1 and len({tuple(factor.labels) for factor in model.table.responses}) == 1:
            return [str(remedies.PML[0].beyond(settings))]
    return model.adviser.working(remedies.PML)


def _lopsided_margins(table: Contingency) -> Iterator[str]:
    for t, factor in enumerate(table.responses):
        below = np.cumsum(table.counts.margin(t), axis=1)
        best_cut = np.minimum(below, below[:, -1:] - below).max(axis=1)
        if (lopsided := np.flatnonzero(best_cut < _LEAST_COUNT)).size:
            yield (
                f"no cut of {factor.name} has {_LEAST_COUNT} subjects on each side in "
                f"{table.population_name(lopsided[0])}"
            )
            return


def _sparse_margins(table: Contingency) -> Iterator[str]:
    margins = [table.counts.margin(t) for t in range(len(table.responses))]
    sparse = np.hstack(margins) < _LEAST_COUNT
    if sparse.mean() > _SPARSE_SHARE:
        t = int(np.argmin([margin.min() for margin in margins]))
        population, level = divmod(int(margins[t].argmin()), margins[t].shape[1])
        factor = table.responses[t]
        yield (
            f"{sparse.sum()} of {sparse.size} marginal counts are under {_LEAST_COUNT}, the least "
            f"being {factor.name}={factor.label(level)} in {table.population_name(population)}"
        )


def ml_inconsistency(model: Compiled) -> str | None:
    """Why ML of the margins is refused, if the populations are many and small."""
    if not isinstance(model, TableModel) or len(model.table.responses) == 1:
        return None  # there are no joint tables
    n, q = model.table.counts.n, model.response.size
    if len(n) < _MANY_POPULATIONS or n.mean() >= max(q, _LEAST_FOR_ML):
        return None
    return (
        f"METHOD=ML estimates a joint table for each of the {len(n):,} populations, and they have "
        f"on average only {n.mean():.3g} subjects for {q} functions. So it is not consistent here: "
        "its slopes shrink towards 0, however large the sample."
    )
