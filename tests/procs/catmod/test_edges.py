"""Tables at the edge of what a method can fit: empty cells, lone subjects and singular V_F."""

import numpy as np
import pandas as pd
import pytest
from support import (
    OF_MARGINS,
    close,
    delta_method,
    dense_counts,
    failure,
    jacobian,
    margins,
    ratings,
    said,
)

import catpy


def counted(**counts):
    """A population for each keyword, with its counts of y = 1, 2, ..."""
    rows = [(g, y + 1, n) for g, row in counts.items() for y, n in enumerate(row)]
    return pd.DataFrame(rows, columns=["g", "y", "n"])


def test_wls_takes_half_a_subject_for_the_log_of_zero():
    frame = counted(a=[4, 6, 5], b=[7, 0, 13], c=[5, 5, 2])
    fit = catpy.catmod(frame, "weight n; response 1 1 0 log; model y = g;")
    p = np.array([7, 0, 13]) / 20
    close(fit.operators.F["F"].iloc[1], np.log(p[0]) + np.log(0.5 / 20))
    close(fit.operators.V_F.iloc[1, 0], (1 - p[0]) / p[0] / 20)
    assert "g=b" in said(fit.summary(), "warning")


def test_a_function_that_does_not_exist_is_not_shown_beside_pml():
    frame = ratings(8, arms=1).assign(y2=lambda f: f.y2.clip(upper=2))
    fit = catpy.catmod(
        frame,
        """response clogits; model y1*y2*y3 = _response_ / method=pml;
           repeated visit 3, cut 2 / _response_ = visit cut;""",
    )
    exist = [0, 1, 2, 4, 5]  # all but the second cut of y2
    with np.errstate(all="ignore"):
        F, V = delta_method(
            lambda p: OF_MARGINS["clogits"](margins(p, 3, 3)).ravel()[exist],
            dense_counts(frame, 3, 3),
        )
    close(fit.predicted[["ObsFunction", "ObsStdErr"]].iloc[exist].T, [F, np.sqrt(np.diag(V))])
    close(fit.operators.V_F.iloc[exist, exist], V)
    assert fit.predicted[["ObsFunction", "ObsStdErr", "Residual"]].iloc[3].isna().all()


def test_a_saturated_fit_has_residuals_of_exactly_zero():
    fit = catpy.catmod(ratings(1), "response logits; model y1*y2 = arm;")
    assert (fit.predicted.Residual == 0).all()


def test_pseudo_wls_of_means_with_missing_responses():
    frame = ratings(5, 40, arms=1).astype(float)
    frame.loc[::3, "y2"] = frame.loc[1::4, "y3"] = np.nan
    y = frame[["y1", "y2", "y3"]]

    def pooled(y):
        return np.average(y.mean(), weights=y.count() / y.var(ddof=0))

    weights = y.count() / y.var(ddof=0)
    u = ((y - y.mean()) / y.count() * weights).sum(axis=1)
    own = (y.notna() * weights / y.count()).sum(axis=1)
    deletions = {
        "jackknife": u / (weights.sum() - own),
        "fulljackknife": np.array([pooled(y.drop(index=j)) for j in y.index]),
    }
    variances = {name: (1 - 1 / y.count().sum()) * 40 * np.var(d) for name, d in deletions.items()}
    variances |= {"naive": 1 / weights.sum(), "sandwich": u @ u / weights.sum() ** 2}
    for covest, variance in variances.items():
        fit = catpy.catmod(
            frame,
            f"""response means;
                model y1*y2*y3 = / averaged method=pwls covest={covest} incomplete=available;""",
        )
        close([fit.params.iloc[0], fit.bse.iloc[0]], [pooled(y), np.sqrt(variance)])


def test_em_with_empty_cells_is_the_factored_likelihood():
    """With drop-out alone, P(y1, y2) = P(y1) P(y2 | y1), and the factors are independent."""
    complete, dropped = np.array([[9.0, 4, 0], [3, 11, 5], [0, 2, 8]]), np.array([6, 2, 7])
    rows = [(i + 1, j + 1, n) for (i, j), n in np.ndenumerate(complete)]
    rows += [(i + 1, np.nan, n) for i, n in enumerate(dropped)]
    fit = catpy.catmod(
        pd.DataFrame(rows, columns=["y1", "y2", "n"]),
        "weight n; response means; model y1*y2 = / incomplete=em;",
    )

    def means(n):
        table = n[:9].reshape(3, 3)
        first = (table.sum(axis=1) + n[9:]) / n.sum()
        return np.array([first, first / table.sum(axis=1) @ table]) @ [1, 2, 3]

    n = np.append(complete, dropped)
    close(fit.params, means(n))
    close(fit.cov_params(), jacobian(means, n) * n @ jacobian(means, n).T)


@pytest.mark.parametrize(
    ("statements", "b"),
    [
        ("response logits; model y = / covest=jackknife wls", [9, 1]),
        ("response marginals; model y = / method=pwls covest=fulljackknife", [9, 1]),
        ("response marginals; model y = g / method=pml covest=fulljackknife", [9, 1]),
        ("response logits; model y = g / method=pml covest=fulljackknife", [9, 1]),
        ("response logits; model y = g / method=pml", [9, 0]),
        ("response logits; model y = g / method=pwls covest=fulljackknife", [9, 1]),
        ("response log 1 -1; model y =", [3, 7]),
        ("response marginals; model y =", [9, 0]),
        ("response means; model y =", [9, 0]),
    ],
)
def test_a_refusal_names_the_population_at_fault(statements, b):
    frame = counted(a=[8, 5], b=b, c=[7, 4])
    message = failure(f"weight n; population g; {statements};", d=frame).message
    assert "g=b" in message and "g=a" not in message and "g=c" not in message


def test_a_singular_covariance_counts_the_other_populations():
    frame = counted(a=[8, 5], b=[9, 0], c=[0, 4], d=[3, 0])
    message = failure("weight n; response marginals; model y = g;", d=frame).message
    assert "population 2 (g=b), and in 2 others" in message and "rank 0 and size 1" in message


def test_a_singular_stratum_is_sized_by_the_functions_that_it_has():
    frame = ratings(3, arms=1).astype(float)
    frame.loc[frame.y1 == frame.y2, "y3"] = np.nan
    message = failure("response means; model y1*y2*y3 = / incomplete=patterns;", d=frame).message
    assert "rank 1 and size 2" in message and "mean(y1) and mean(y2)" in message


@pytest.mark.parametrize(
    ("response", "a", "b", "words"),
    [
        ("marginals", [5, 9, 11], [5, 10, 10], None),
        ("marginals", [5, 9, 11], [12, 4, 10], None),
        ("marginals", [4, 12, 11], [12, 3, 10], "the least being y=2 in population 2"),
        ("means", [2, 3, 25], [25, 3, 2], None),
        ("means", [2, 3, 25], [25, 2, 2], "on each side in population 2"),
    ],
)
def test_kochs_conditions_at_their_limits(response, a, b, words):
    fit = catpy.catmod(counted(a=a, b=b), f"weight n; response {response}; model y = g;")
    said_of_it = " ".join(e.message for e in fit.summary().log if "Koch" in e.message)
    assert words in said_of_it if words else not said_of_it


def test_smooth_repairs_each_population_that_needs_it():
    frame = counted(a=[8, 5, 6], b=[9, 0, 4], c=[7, 4, 3], d=[0, 6, 6])
    for response in ("marginals", "joint"):
        fit = catpy.catmod(frame, f"weight n; response {response}; model y = g / smooth=0.1;")
        added = fit.summary().table("PseudoData")[["Sample", "g", "y"]]
        assert added.to_numpy().tolist() == [[2, "b", 2], [4, "d", 1]]
        V = delta_method(lambda p: p[:2], np.array([9, 0.1, 4]))[1]
        close(fit.operators.V_F.iloc[2:4], V)


def test_the_operators_of_a_chain_are_labelled_by_the_step_before():
    fit = catpy.catmod(ratings(2), "response 1 -1 log 1 0 0, 0 1 1; model y1 = arm;")
    assert fit.operators.A1.index.tolist() == fit.operators.A2.columns.tolist() == ["1", "2"]
    fit = catpy.catmod(ratings(2), "response 1 -1 0 kappa; model y1*y2*y3 = arm;")
    assert fit.operators.A2.columns.tolist() == ["1", "2", "3"]


def test_the_first_operator_gives_nothing_for_a_missing_response():
    frame = pd.DataFrame({"y1": [2, 3, 3, 2, 3], "y2": [4, 5, 4, np.nan, np.nan]})
    fit = catpy.catmod(frame, "response means; model y1*y2 = / incomplete=available;")
    profiles = fit.summary().table("ResponseProfiles")[["y1", "y2"]]
    close(fit.operators.A1, profiles.apply(pd.to_numeric, errors="coerce").fillna(0).T)
    patterns = fit.summary().table("MissingPatterns")[["y1", "y2", "Frequency"]]
    assert patterns.to_numpy().tolist() == [["X", "X", 3], ["X", ".", 2]]


def test_a_jackknife_names_the_subject_that_it_cannot_do_without():
    message = failure(
        "weight n; response logits; model y = g / method=pml covest=fulljackknife;",
        d=counted(a=[8, 5], b=[1, 9], c=[7, 4]),
    ).message
    assert "g=b, y=1" in message


def test_smooth_takes_a_weight_too_small_to_choose_its_subjects_by():
    frame = counted(a=[800, 500, 600], b=[900, 0, 400])
    fit = catpy.catmod(frame, "weight n; response cumulative; model y = g / smooth=1e-7;")
    assert fit.summary().table("PseudoData")[["g", "y"]].to_numpy().tolist() == [["b", 2]]
