"""The plots that PLOTS= asks for."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from functools import partial

import numpy as np

from catpy.core.arrays import Array
from catpy.estimators.tables import matched, ratios
from catpy.estimators.tables.independence import standardized_residuals
from catpy.estimators.tables.normal import Wald
from catpy.estimators.tables.ratios import Ratio
from catpy.procs.freq import agreement
from catpy.procs.freq.counting import Axis
from catpy.procs.freq.figures import coverage
from catpy.procs.freq.plan import Family, Plan, Shape
from catpy.procs.freq.risks import risk_difference
from catpy.procs.freq.settings import PlotKind
from catpy.procs.freq.stratum import TwoWay
from catpy.report.chart import AgreementChart, Chart, ComparisonChart, MosaicChart, Plot, StackChart

MOST_LEVELS = 60  # of a variable in a plot
SHAPES = {
    PlotKind.FREQUENCY: Shape.ANY,
    PlotKind.MOSAIC: Shape.TWO_WAY,
    PlotKind.ODDS_RATIO: Shape.FOURFOLD,
    PlotKind.RELATIVE_RISK: Shape.FOURFOLD,
    PlotKind.RISK_DIFFERENCE: Shape.FOURFOLD,
    PlotKind.AGREEMENT: Shape.SQUARE,
    PlotKind.KAPPA: Shape.SQUARE,
    PlotKind.WEIGHTED_KAPPA: Shape.LARGE_SQUARE,
}
_UNDER_ALL = {  # PLOTS=ALL draws these only beside their statistics
    PlotKind.ODDS_RATIO: (Family.RELRISK, Family.MEASURES, Family.CMH),
    PlotKind.RELATIVE_RISK: (Family.RELRISK,),
    PlotKind.RISK_DIFFERENCE: (Family.RISKDIFF,),
    PlotKind.AGREEMENT: (Family.AGREE,),
    PlotKind.KAPPA: (Family.AGREE,),
    PlotKind.WEIGHTED_KAPPA: (Family.AGREE,),
}

_Strata = Sequence[tuple[str, TwoWay]]  # each with its name, as in "sex=F"


def kinds_for(plan: Plan, sizes: Sequence[int]) -> list[PlotKind]:
    """The plots that are asked for and suit a table with these numbers of levels."""

    def is_asked(kind: PlotKind) -> bool:
        is_implied = kind not in _UNDER_ALL or any(map(plan.wants, _UNDER_ALL[kind]))
        return kind in plan.settings.plots or (PlotKind.ALL in plan.settings.plots and is_implied)

    return [kind for kind, shape in SHAPES.items() if is_asked(kind) and shape.fits(sizes)]


def one_way_plot(axis: Axis, counts: Array) -> Plot:
    """A bar for each level of one variable."""

    def chart() -> Chart:
        return StackChart(
            title=f"Distribution of {axis.name}",
            x=_captions(axis, np.arange(len(axis))),
            y=counts / counts.sum(),
            x_label=axis.name,
            y_label="Proportion",
        )

    return Plot(PlotKind.FREQUENCY, chart)


def two_way_plots(
    plan: Plan, kinds: Sequence[PlotKind], strata: _Strata, whole: TwoWay
) -> Iterator[Plot]:
    """Plots of some strata. The common ratios are those of the `whole`."""
    makers: dict[PlotKind, Callable[[], Chart]] = {
        PlotKind.FREQUENCY: partial(_bars, strata),
        PlotKind.MOSAIC: partial(_mosaic, strata),
        PlotKind.ODDS_RATIO: partial(_ratios, plan, strata, whole, Ratio.ODDS),
        PlotKind.RELATIVE_RISK: partial(_ratios, plan, strata, whole, Ratio.RISK_1),
        PlotKind.RISK_DIFFERENCE: partial(_differences, plan, strata),
        PlotKind.AGREEMENT: partial(_agreement, strata),
        PlotKind.KAPPA: partial(_kappas, plan, strata, agreement.SIMPLE),
        PlotKind.WEIGHTED_KAPPA: partial(_kappas, plan, strata, agreement.WEIGHTED),
    }
    return (Plot(kind, makers[kind]) for kind in kinds)


def _captions(axis: Axis, levels: Array) -> list[str]:
    return list(map(axis.caption, levels.tolist()))


def _cells(strata: _Strata) -> tuple[Array, list[str], list[str], list[str]]:
    """The counts (K x R x C), and the panel, row and column of each."""
    counts, table = np.array([table.counts for _, table in strata]), strata[0][1]
    stratum, row, column = np.indices(counts.shape).reshape(3, -1)
    panels = [strata[k][0] for k in stratum]
    return counts, panels, _captions(table.rows, row), _captions(table.columns, column)


def _bars(strata: _Strata) -> Chart:
    (counts, panels, rows, columns), table = _cells(strata), strata[0][1]
    totals = counts.sum(axis=2, keepdims=True)
    return StackChart(
        title=f"Distribution of {table.columns.name} in each level of {table.rows.name}",
        x=rows,
        y=(counts / np.where(totals > 0, totals, 1)).ravel(),
        x_label=table.rows.name,
        y_label="Proportion",
        series=columns,
        legend=table.columns.name,
        panels=panels,
    )


def _mosaic(strata: _Strata) -> Chart:
    (counts, panels, rows, columns), table = _cells(strata), strata[0][1]
    with np.errstate(all="ignore"):
        residuals = np.array([standardized_residuals(each) for each in counts])
    return MosaicChart(
        title=f"Mosaic of {table.rows.name} by {table.columns.name}",
        x=rows,
        y=counts.ravel(),
        x_label=table.rows.name,
        y_label=table.columns.name,
        tiles=columns,
        residuals=np.nan_to_num(residuals.ravel()),
        panels=panels,
        caption="Areas are in proportion to counts. Blue tiles have more than independence would "
        "give, and hatched orange ones fewer: light past 2 standardized residuals, dark past 4.",
    )


def _agreement(strata: _Strata) -> Chart:
    (counts, panels, rows, columns), table = _cells(strata), strata[0][1]
    return AgreementChart(
        title=f"Agreement of {table.rows.name} and {table.columns.name}",
        x=columns,
        rows=rows,
        y=counts.ravel(),
        x_label=table.columns.name,
        y_label=table.rows.name,
        panels=panels,
        caption="Counts, shaded by their share of the panel. The diagonal is outlined.",
    )


def _ratios(plan: Plan, strata: _Strata, whole: TwoWay, kind: Ratio) -> Chart:
    estimates = [(name, ratios.log_ratio(table.counts, kind)) for name, table in strata]
    if len(whole.counts) > 1:
        estimates.append(("Common (Mantel-Haenszel)", ratios.mantel_haenszel(whole.counts, kind)))
    quantity = "Odds ratio" if kind is Ratio.ODDS else "Relative risk"
    heading = f"{whole.columns.condition(0)}: {whole.comparison('over')}"
    return _forest(plan, quantity, heading, estimates, is_ratio=True)


def _differences(plan: Plan, strata: _Strata) -> Chart:
    with np.errstate(all="ignore"):
        estimates = [(name, risk_difference(table.counts, 0).estimate) for name, table in strata]
    table = strata[0][1]
    heading = f"{table.columns.condition(0)}: {table.comparison('less')}"
    return _forest(plan, "Risk difference", heading, estimates, is_ratio=False)


def _kappas(plan: Plan, strata: _Strata, kappa: agreement.Kappa) -> Chart:
    estimates = []
    for name, table in strata:
        weights = agreement.kappa_weights(table, plan.settings.agree)[kappa]
        estimates.append((name, matched.kappa(table.counts, weights).estimate))
    heading = " and ".join(plan.variables[-2:])
    return _forest(plan, kappa.label.capitalize(), heading, estimates, is_ratio=False)


def _forest(
    plan: Plan, quantity: str, heading: str, rows: Sequence[tuple[str, Wald]], *, is_ratio: bool
) -> Chart:
    """A row for each estimate. Ratios come as their logarithms."""
    alpha = plan.settings.alpha
    numbers = np.array([(estimate.value, *estimate.limits(alpha)) for _, estimate in rows])
    numbers[~np.isfinite(numbers).all(axis=1)] = np.nan
    value, lower, upper = np.exp(numbers.T) if is_ratio else np.clip(numbers.T, -1, 1)
    return ComparisonChart(
        title=f"{quantity}, with {coverage(alpha)} Wald limits",
        x=[name or "All subjects" for name, _ in rows],
        y=value,
        y_label=f"{quantity} (logarithmic scale)" if is_ratio else quantity,
        limits=(lower, upper),
        groups=[heading] * len(rows),
        is_ratio=is_ratio,
    )
