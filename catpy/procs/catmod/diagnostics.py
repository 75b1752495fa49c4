"""The conditions under which a CATMOD fit can be trusted."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from catpy.compiler.catmod.model import TableModel
from catpy.compiler.contingency import Contingency
from catpy.compiler.response import ResponseKind
from catpy.core.log import Log
from catpy.core.wording import plural
from catpy.estimators.chain import ByOccasion

# Koch et al. (1977), Appendix 1.
_LEAST_SUBJECTS = 25  # in a population
_LEAST_COUNT = 5  # in most marginal cells, or for a mean, on each side of some cut
_SPARSE_SHARE = 0.2  # of the marginal cells, that may have fewer


def check_sample_sizes(model: TableModel, log: Log) -> None:
    """Say where the table falls short of Koch's conditions for the chi-squares of WLS."""
    doubts = list(_small_populations(model.table))
    if isinstance(model.response.chain.first, ByOccasion):
        of_means = model.request.keyword == ResponseKind.MEANS
        doubts += (_lopsided_margins if of_means else _sparse_margins)(model.table)
    if doubts:
        offer = ", or use METHOD=PML" if model.response.links else ""
        log.note(
            f"Koch's sample-size conditions for WLS do not hold: {'; '.join(doubts)}. Its "
            f"chi-squares may be unreliable. Pool levels or populations{offer}.",
            model.span,
        )


def _small_populations(table: Contingency) -> Iterator[str]:
    n = table.counts.n
    if (small := np.flatnonzero(n < _LEAST_SUBJECTS)).size:
        others = plural(len(small) - 1, "more has", "more have")
        more = f", and {others} under {_LEAST_SUBJECTS}" if len(small) > 1 else ""
        name = table.population_name(small[0])
        yield f"{name} has {n[small[0]]:g} subjects, not {_LEAST_SUBJECTS}{more}"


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
