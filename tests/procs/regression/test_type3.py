"""GENMOD's Type 3 tests, contrasts and estimates, where effects contain one another."""

import numpy as np
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from support import close, regression, said, visits

FAMILIES = {
    "binomial": sm.families.Binomial,
    "poisson": sm.families.Poisson,
    "normal": sm.families.Gaussian,
}


@pytest.mark.parametrize("dist", ["poisson", "normal"])
def test_type3_tests_are_those_of_sum_to_zero_coding(dist):
    frame = visits(4)
    X = smf.glm(f"{dist} ~ C(g, Sum) * C(h, Sum)", frame).exog
    full = sm.GLM(frame[dist], X, FAMILIES[dist]()).fit()
    drops = [
        sm.GLM(frame[dist], np.delete(X, c, axis=1), FAMILIES[dist]()).fit()
        for c in ([1, 2], [3], [4, 5])
    ]
    report = regression(frame, f"{dist} = g|h / dist={dist} type3", "contrast 'h' h 1 -1;")
    close(report.table("Type3").ChiSq, [2 * (full.llf - fit.llf) for fit in drops], 1e-6)
    assert report.table("Type3").DF.tolist() == [2, 1, 2]
    close(report.table("Contrasts").ChiSq, report.table("Type3").ChiSq[1:2])


def test_estimates_spread_over_interactions_and_refuse_what_is_not_estimable():
    frame = visits(5)
    report = regression(
        frame,
        "poisson = g|h / dist=poisson",
        "estimate 'mean' intercept 1 h 1 0; estimate 'bad' h 1 0;",
    )
    close(
        report.table("Estimates").LBetaEstimate[0],
        np.log(frame[frame.h == 0].groupby("g").poisson.mean()).mean(),
    )
    assert np.isnan(report.table("Estimates").LBetaEstimate[1]) and "not estimable" in said(
        report, "warning"
    )


def test_type3_tests_do_not_depend_on_units():
    frame = visits(19)
    plain, large = (
        regression(data, "poisson = g|x / dist=poisson type3", "contrast 'c' g 1 -1;")
        for data in (frame, frame.assign(x=frame.x * 1e9))
    )
    for name in ("Type3", "Contrasts"):
        close(large.table(name)[["DF", "ChiSq"]], plain.table(name)[["DF", "ChiSq"]], 1e-6)


@pytest.mark.parametrize("origin", [2000, 23000])
def test_type3_tests_keep_their_df_far_from_the_origin(origin):
    frame = visits(19).assign(x=lambda d: origin + np.round(d.x * origin / 100))
    report = regression(
        frame, "poisson = g x x*x g*x g*x*x / dist=poisson type3", "contrast 'c' g 1 -1;"
    )
    assert report.table("Type3").DF.tolist() == [2, 1, 1, 2, 2] and not said(report, "warning")
