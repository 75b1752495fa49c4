"""The conditions under which WLS's chi-squares can be trusted."""

from __future__ import annotations

import numpy as np

from catpy.compiler.catmod.model import CatmodModel
from catpy.compiler.response import keyword_of
from catpy.core.log import Log
from catpy.core.wording import plural
from catpy.estimators.chain import ByOccasion


def check_sample_sizes(model: CatmodModel, log: Log) -> None:
    """Koch et al. (1977), Appendix 1."""
    if model.table is None:
        return
    table, counts, doubts = model.table, model.table.counts, []
    if (small := np.flatnonzero(counts.n < 25)).size:
        others = plural(len(small) - 1, "more has", "more have")
        more = f", and {others} under 25" if len(small) > 1 else ""
        doubts.append(
            f"{table.population_name(small[0])} has {counts.n[small[0]]:g} subjects, not 25{more}"
        )
    if isinstance(model.response.chain.first, ByOccasion):
        margins = [counts.margin(t) for t in range(len(counts.sizes))]
        if keyword_of(model.request.parts) == "means":
            below = [np.cumsum(m, axis=1) for m in margins]
            lopsided = np.array([np.minimum(c, c[:, -1:] - c).max(axis=1) < 5 for c in below])
            for t, i in np.argwhere(lopsided)[:1]:
                doubts.append(
                    f"no cut of {table.responses[t].name} has 5 subjects on each side in "
                    f"{table.population_name(i)}"
                )
        elif (sparse := np.hstack(margins) < 5).mean() > 0.2:
            t = int(np.argmin([m.min() for m in margins]))
            i, j = np.unravel_index(margins[t].argmin(), margins[t].shape)
            place = (
                f"{table.responses[t].name}={table.responses[t].label(int(j))} in "
                f"{table.population_name(int(i))}"
            )
            doubts.append(
                f"{sparse.sum()} of {sparse.size} marginal counts are under 5, the least being "
                f"{place}"
            )
    if doubts:
        offer = ", or use METHOD=PML" if model.response.links is not None else ""
        log.note(
            f"Koch's sample-size conditions for WLS do not hold: {'; '.join(doubts)}. Its "
            f"chi-squares may be unreliable. Pool levels or populations{offer}.",
            model.request.model.span,
        )
