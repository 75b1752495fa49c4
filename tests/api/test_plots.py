"""The numbers that a Fit draws, against R's answers."""

import numpy as np
import pandas as pd
from scipy import stats
from support import answers, close, oracle_data, run_on


def same_points(actual, expected):
    """Compare two sets of points, in any order."""
    actual, expected = (np.asarray(points, float) for points in (actual, expected))
    close(*(points[np.lexsort(points.round(4).T)] for points in (actual, expected)), 1e-5)


def dots(figure):
    return next(line for line in figure.axes[0].lines if line.get_marker() == "o").get_xydata()


def means():
    program = "weight n; response means; model y1*y2*y3 = arm _response_; repeated visit 3;"
    return run_on("panel", program).fits[0], answers("wls", "means")


def test_fitted_functions_run_across_the_occasions_with_their_limits():
    fit, expected = means()
    (axes,), predicted = fit.plot("fit").axes, expected["PredictedValues"]
    close(np.ravel([line.get_ydata() for line in axes.lines[::2]]), predicted.PredFunction)
    close(np.ravel([line.get_ydata() for line in axes.lines[1::2]]), predicted.ObsFunction)
    bars = np.vstack([collection.get_segments() for collection in axes.collections])[..., 1]
    close(bars.T, stats.norm.interval(0.95, predicted.PredFunction, predicted.PredStdErr))
    assert [label.get_text() for label in axes.get_xticklabels()] == ["y1", "y2", "y3"]
    assert axes.get_xlabel() == "visit"


def test_fitted_logits_run_along_the_predictor_with_most_values():
    fit = run_on("visits", "weight f; direct dose; model grade = arm dose;").fits[0]
    first = answers("ml", "logit")["PredictedValues"].query("FunctionNum == 1")
    axes = fit.plot("fit").axes[0]
    points = np.vstack([line.get_xydata() for line in axes.lines[::2]])
    close(points, first[["dose", "PredFunction"]], 1e-6)


def test_estimates_are_drawn_with_their_limits_and_without_the_intercept():
    fit, expected = means()
    figure, effects = fit.plot("estimates"), expected["Estimates"].iloc[1:]
    close(dots(figure)[:, 0], effects.Estimate)
    bars = np.array(figure.axes[0].collections[0].get_segments())[..., 0]
    close(bars.T, stats.norm.interval(0.95, effects.Estimate, effects.StdErr))


def test_margins_are_the_observed_proportions():
    arm = oracle_data("panel").dropna().query("arm == 'a'")
    shares = pd.concat([arm.groupby(y).n.sum() / arm.n.sum() for y in ("y1", "y2", "y3")], axis=1)
    bars = means()[0].plot("margins").axes[0].containers
    close([level.datavalues for level in bars], shares)


def test_the_margins_of_one_response_run_across_the_widest_predictor():
    frame = oracle_data("visits").query("sex == 'f'")
    axes = run_on("visits", "model grade = sex arm;").fits[0].plot("margins").axes[0]
    shares = pd.crosstab(frame.grade, frame.arm, normalize="columns")
    close([level.datavalues for level in axes.containers], shares)
    assert axes.get_title() == "sex=f"


def test_residuals_of_cells_are_pearsons():
    fit = run_on("visits", "weight f; direct dose; model grade = arm dose;").fits[0]
    cells = answers("ml", "logit")["PredictedFreqs"]
    pearson, figure = cells.Residual / np.sqrt(cells.PredFreq), fit.plot("residuals")
    same_points(dots(figure), np.column_stack([cells.PredFreq, pearson]))
    worst = cells.loc[abs(pearson).idxmax()]
    assert f"dose={worst.dose:g}, grade={worst.grade:g}" in figure.axes[0].texts[0].get_text()


def test_residuals_of_counts_are_pearsons():
    program = """proc genmod; class arm sex; freq f; weight w;
        model count = arm|sex dose / dist=poisson offset=o;"""
    drawn = dots(run_on("visits", program).fits[0].plot("residuals"))
    for point in answers("genmod", "poisson")["Output"][["p", "reschi"]].dropna().to_numpy():
        assert abs(drawn - point).max(axis=1).min() < 1e-6
