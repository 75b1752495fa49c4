"""INCOMPLETE=WEIGHTED: the fit of the drop-out model, its checks and its tables."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

from catpy.compiler.catmod.dropout import DropoutModel
from catpy.compiler.catmod.model import TableModel
from catpy.compiler.catmod.settings import Incomplete
from catpy.core.arrays import Array
from catpy.core.errors import CatpyError
from catpy.core.log import Log
from catpy.core.wording import listing, plural
from catpy.data.order import check_order
from catpy.estimators.dropout import DropoutFit
from catpy.procs.inference import columns
from catpy.procs.inference.dropout import DropoutWeighting
from catpy.procs.inference.parameters import ParameterTable
from catpy.report.table import Cells, Table

# The share of the subjects that nobody may stand in for. A margin can be off by as much.
_MOST_UNREPRESENTED = 0.05

_ADVICE = "Pool sparse levels, or leave the last occasions out of MODEL."


@dataclass(frozen=True)
class TableWeighting(DropoutWeighting):
    """The weights of a table's cells."""

    @classmethod
    def of(cls, model: TableModel) -> TableWeighting:
        """Fit the drop-out model of a table."""
        dropout = DropoutModel.of(model)
        fit = DropoutFit.of(dropout.risk, dropout.design.X[:, 0])
        names = [factor.name for factor in model.table.responses]
        return cls(fit, fit.weights, names, dropout.design)

    def check_table(self, model: TableModel, log: Log) -> None:
        """Refuse weights that leave out many subjects, and warn of others that fall short."""
        counts = model.table.counts
        _check_sequence(model, log)
        if self.unrepresented:
            cell = self.fit.unrepresented.any(axis=1).argmax()
            example = model.table.cell_name(counts.population[cell], counts.profile[cell])
            cause = self.describe_unrepresented(f"({example})")
            if self.unrepresented > _MOST_UNREPRESENTED * counts.n.sum():
                raise CatpyError(f"{cause} {_ADVICE}", model.span)
            log.warn(f"{cause} From then on the estimates leave them out. {_ADVICE}", model.span)
        self.check(log, model.span, _ADVICE)
        self._check_gaps(model, log)

    def _check_gaps(self, model: TableModel, log: Log) -> None:
        risk = self.fit.risk
        gaps, lost = (risk.copies @ risk.gaps).sum(), (risk.copies @ ~risk.remains).sum()
        if not gaps:
            return
        message = (
            f"{plural(gaps, 'response is', 'responses are')} missing before a later one. The "
            "weights are for drop-out alone, so such gaps are taken as missing completely at "
            "random."
        )
        if gaps <= lost:
            log.note(message, model.span)
        else:
            log.warn(
                f"{message} They outnumber the {lost:,.10g} lost by drop-out. Check that the "
                f"responses are in order of time: {listing(self.occasions)}.",
                model.span,
            )

    def tables(self) -> Iterator[Table]:
        """DropoutModel, if anybody drops out, and DropoutWeights."""
        if self.design.parameters:
            yield self._parameters()
        yield self.table()

    def _parameters(self) -> Table:
        labels: dict[str, Cells] = {
            "Parameter": [parameter.effect for parameter in self.design.parameters],
            "ClassValue": [" ".join(parameter.levels) for parameter in self.design.parameters],
        }
        table = ParameterTable(
            name="DropoutModel",
            title="Drop-Out Model: Log Odds of Staying in the Study",
            layout=columns.ESTIMATE | columns.WALD,
        )
        return table.of(self.fit.estimate, labels, notes=self.notes())


def observed_margins(model: TableModel) -> list[Array]:
    """Each response's counts, populations x levels. Under INCOMPLETE=WEIGHTED they are weighted."""
    counts, weights = model.table.counts, None
    if model.settings.incomplete is Incomplete.WEIGHTED and not counts.complete:
        weights = TableWeighting.of(model).weights
    return [counts.margin(t, weights) for t in range(len(counts.sizes))]


def _check_sequence(model: TableModel, log: Log) -> None:
    """Refuse occasions that are not one sequence in time, and warn of a doubtful order."""
    occasions = model.occasions or (model.within and model.within.occasions)
    factors = [factor for factor in occasions.factors if len(factor) > 1] if occasions else []
    if len(factors) > 1:
        raise CatpyError(
            "INCOMPLETE=WEIGHTED needs the responses to be one sequence in time, but here they "
            f"differ by {listing(factor.name for factor in factors)}. Analyse one sequence at a "
            "time.",
            model.settings.span_of("incomplete"),
        )
    if model.occasions and factors:
        variable, purpose = model.variables[factors[0].name], "The weights for drop-out"
        check_order(factors[0], variable, model.request.order, purpose, log, model.span)
