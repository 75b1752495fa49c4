"""HOMOGENEITY, against the classical tests that it generalises."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from hypothesis import given
from scipy import stats
from statsmodels.stats.contingency_tables import SquareTable, cochrans_q
from support import (
    cells,
    close,
    dense_counts,
    ratings,
    said,
    seeds,
    tied,
)

import catpy


def homogeneity(frame, options=""):
    responses = "*".join(frame.filter(regex=r"y\d"))
    report = catpy.run(
        f"response means; model {responses} = ; homogeneity / {options};", {"d": frame}
    )
    return report.table("Homogeneity").set_index(["Test", "Alternative"]).ChiSq, report


def test_quasi_symmetry_on_its_boundary_is_withheld():
    pairs = np.repeat(cells(3, 2), [20, 5, 3, 0, 20, 4, 0, 6, 20], axis=0)
    report = homogeneity(pd.DataFrame(pairs, columns=["y1", "y2"]), "symmetry")[1]
    assert report.table("Symmetry").Test.tolist() == ["Symmetry"]


@given(seeds)
def test_two_occasions_give_bhapkar_and_stuart_maxwell(seed):
    frame = ratings(seed, occasions=2, levels=4)
    found, peer = (
        homogeneity(frame)[0],
        SquareTable(pd.crosstab(frame.y1, frame.y2), shift_zeros=False),
    )
    close(found["Score", "General"], peer.homogeneity("bhapkar").statistic)
    close(found[:, "General"][["Null score", "CMH"]], [peer.homogeneity().statistic] * 2)
    close(
        found["Score", "Location"], stats.ttest_rel(frame.y1, frame.y2).statistic ** 2 * 300 / 299
    )


@given(seeds)
def test_cmh_is_friedmans_test_and_cochrans_q(seed):
    frame = ratings(seed, occasions=4).iloc[:, :4]
    close(
        homogeneity(frame, "scores=rank")[0]["CMH", "Location"],
        stats.friedmanchisquare(*frame.T.to_numpy()).statistic,
    )
    close(
        homogeneity(frame.clip(upper=2))[0]["CMH", "General"],
        cochrans_q(frame.clip(upper=2)).statistic,
    )


@pytest.mark.parametrize("scores", ["ridit", "rank"])
def test_ranks_follow_the_values_in_any_order_of_levels(scores):
    program = f"response means; model y1*y2 = ; homogeneity / scores={scores};"
    usual, other = (
        catpy.run(f"proc catmod order={o}; {program}", {"d": ratings(3)})
        for o in ("internal", "freq")
    )
    close(other.table("Homogeneity").ChiSq, usual.table("Homogeneity").ChiSq)


def test_ridits_and_given_scores_are_recodings():
    frame = ratings(3).iloc[:, :3]
    ranked = pd.DataFrame(stats.rankdata(frame).reshape(-1, 3), columns=frame.columns)
    close(homogeneity(frame, "scores=ridit")[0], homogeneity(ranked)[0])
    close(homogeneity(frame, "scores=(1 4 9)")[0], homogeneity(frame**2)[0])


def test_symmetry_agrees_with_log_linear_fits():
    frame = ratings(4, 2000, rho=0.3)
    table = pd.DataFrame(cells(3, 3), columns=list("abc")).assign(n=dense_counts(frame, 3, 3))
    table["orbit"] = [str(sorted(cell)) for cell in cells(3, 3)]
    full, quasi = (
        smf.glm(f"n ~ orbit {more}", table, family=sm.families.Poisson()).fit()
        for more in ("", "+ C(a) + C(b)")
    )
    found = homogeneity(frame, "symmetry")[1].table("Symmetry")
    close(found.ChiSq, [full.deviance, quasi.deviance, full.deviance - quasi.deviance], 1e-6)
    assert found.DF.tolist() == [full.df_resid, quasi.df_resid, 4]
    assert "too sparse" in said(homogeneity(ratings(4, 60, 5), "symmetry")[1], "warning")


def test_a_singular_homogeneity_test_loses_df():
    report = homogeneity(tied(5))[1]
    assert report.table("Homogeneity").DF[3:5].tolist() == [2, 2]
    assert "rank 2 and not 4" in said(report, "warning")
