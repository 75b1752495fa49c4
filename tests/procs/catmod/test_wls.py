"""Weighted least squares, against the dense textbook calculation on the whole table."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import block_diag
from statsmodels.stats.inter_rater import cohens_kappa
from statsmodels.stats.multitest import multipletests
from support import (
    OF_MARGINS,
    close,
    delta_method,
    dense_counts,
    failure,
    gls,
    main_effects,
    margins,
    ratings,
    row,
    said,
    seeds,
    typed,
)  # fmt: skip

import catpy

VISITS = "response marginals; model y1*y2*y3 = arm|_response_; repeated visit 3;"


def dense(frame, function):
    parts = [delta_method(function, dense_counts(arm, 3, 3)) for _, arm in frame.groupby("arm")]
    return np.concatenate([F for F, _ in parts]), block_diag(*(V for _, V in parts))


@pytest.mark.parametrize("kind", OF_MARGINS)
@given(seeds)
def test_indicators_and_chain_rule_equal_the_dense_delta_method(kind, seed):
    frame = ratings(seed)
    fit = catpy.catmod(
        frame, f"response {kind}; model y1*y2*y3 = arm _response_; repeated visit 3;"
    )
    F, V = dense(frame, lambda p: OF_MARGINS[kind](margins(p, 3, 3)))
    operators = fit.operators
    close(operators.F["F"], F)
    close(block_diag(*np.split(operators.V_F.to_numpy(), 2)), V)
    b, covariance, Q = gls(F, V, np.kron(main_effects(2, 3), np.eye(len(F) // 6)))
    close(fit.params, b)
    close(fit.cov_params(), covariance)
    close(row(fit.anova, "Residual").ChiSq, Q)


@given(seeds)
def test_a_typed_chain_has_the_numerical_derivative(seed):
    rng, frame = np.random.default_rng(seed), ratings(seed, 2000, 2, rho=0.2)
    A, B, C = rng.uniform(0.1, 1, (5, 9)), rng.normal(size=(3, 5)), rng.normal(size=(2, 3))
    a, b, c = (typed(M)[1:-1] for M in (A, B, C))
    fit = catpy.catmod(frame, f"response {c} + 1, -2, 3 exp {b} log {a}; model y1*y2 = ;")
    F, V = delta_method(
        lambda p: C @ (np.exp(B @ np.log(A @ p)) + np.array([1, -2, 3])), dense_counts(frame, 3, 2)
    )
    close(fit.params, F)
    close(fit.cov_params(), V)
    assert fit.operators.chain == "F = A4 (exp(A2 log(A1 p)) + A3)"


def test_a_chain_may_end_in_a_keyword():
    frame = ratings(1)
    fit = catpy.catmod(frame, "response 1 0 0 0 -1 0 log marginals; model y1*y2*y3 = ;")
    close(fit.params, [np.log((frame.y1 == 1).sum() / (frame.y3 == 1).sum())])


def test_the_operators_multiply_out_to_f():
    frame = ratings(2, arms=1)
    ops = catpy.catmod(frame, "response clogits; model y1*y2*y3 = _response_;").operators
    p = frame.groupby(["y1", "y2", "y3"]).size().to_numpy() / len(frame)
    close(ops.A3.to_numpy() @ np.log(ops.A2.to_numpy() @ ops.A1.to_numpy() @ p), ops.F["F"])


@given(seeds)
def test_counts_equal_raw_rows_in_any_order(seed):
    frame = ratings(seed)
    counts = frame.groupby(["arm", "y1", "y2", "y3"]).size().reset_index(name="n")
    raw = catpy.catmod(frame, VISITS)
    for other in (
        catpy.catmod(counts.sample(frac=1, random_state=seed), f"weight n; {VISITS}"),
        catpy.catmod(frame.sample(frac=1, random_state=seed), VISITS),
    ):
        close(other.params, raw.params)
        close(other.cov_params(), raw.cov_params())


@given(seeds, st.integers(1, 4))
def test_a_contrast_equals_the_rise_in_q(seed, dropped):
    frame, X = ratings(seed), np.random.default_rng(seed).normal(size=(12, 6))
    full, reduced = (
        catpy.catmod(frame, f"population arm; response logits; model y1*y2*y3 = {typed(M)};")
        for M in (X, X[:, dropped:])
    )
    rise = row(reduced.anova, "Residual").ChiSq - row(full.anova, "Residual").ChiSq
    close(full.contrast(np.eye(6)[:dropped]).ChiSq, [rise])


@given(seeds)
def test_kappa_agrees_with_statsmodels(seed):
    frame = ratings(seed)
    fit = catpy.catmod(frame, "response kappa; model y1*y2*y3 = ;")
    for k, (a, b) in enumerate([("y1", "y2"), ("y1", "y3"), ("y2", "y3")]):
        peer = cohens_kappa(pd.crosstab(frame[a], frame[b]).to_numpy())
        close([fit.params.iloc[k], fit.bse.iloc[k]], [peer.kappa, peer.std_kappa])


def test_scores_serve_character_levels():
    frame = pd.DataFrame({"y": list("aabbbc" * 10)})
    fit = catpy.catmod(frame, "response means / scores=(0 1 5); model y = ;")
    values = frame.y.map({"a": 0, "b": 1, "c": 5})
    close([fit.params.iloc[0], fit.bse.iloc[0]], [values.mean(), values.std(ddof=0) / 60**0.5])


def test_thirty_raters_need_no_table():
    frame = ratings(3, 2000, 30, 5, arms=1)
    names = [f"y{t + 1}" for t in range(30)]
    fit = catpy.catmod(
        frame, f"response means; model {'*'.join(names)} = _response_; repeated rater 30;"
    )
    d = np.diff(frame[names].to_numpy(), axis=1)
    close(
        row(fit.anova, "rater").ChiSq,
        len(d) * d.mean(0) @ np.linalg.solve(np.cov(d.T, ddof=0), d.mean(0)),
    )


@pytest.mark.parametrize(
    ("effects", "expected"),
    [
        (
            "a b",
            [
                [1, 1, 1, 0],
                [1, 1, 0, 1],
                [1, 1, -1, -1],
                [1, -1, 1, 0],
                [1, -1, 0, 1],
                [1, -1, -1, -1],
            ],
        ),
        ("a*b / noint", [[1, 0], [0, 1], [-1, -1], [-1, 0], [0, -1], [1, 1]]),
        ("a(b) / noint", [[1, 0, 0], [0, 1, 0], [0, 0, 1], [-1, 0, 0], [0, -1, 0], [0, 0, -1]]),
        ("a(b=2) / noint", [[0], [1], [0], [0], [-1], [0]]),
        (
            "a b / noint param=ref",
            [[1, 1, 0], [1, 0, 1], [1, 0, 0], [0, 1, 0], [0, 0, 1], [0, 0, 0]],
        ),
    ],
)
def test_codings(effects, expected):
    frame = ratings(4).assign(a=np.arange(300) % 2, b=np.arange(300) % 3 + 1)
    close(catpy.catmod(frame, f"response means; model y1 = {effects};").operators.X, expected)


@pytest.mark.parametrize(
    ("effects", "names"),
    [
        ("a|b|c", "a b a*b c a*c b*c a*b*c"),
        ("a|b|c @2", "a b a*b c a*c b*c"),
        ("a|b a|c", "a b a*b c a*c"),
        ("b a a*b", "b a b*a"),
        ("a--c", "a b c"),
    ],
)
def test_bars_expand_in_sas_order(effects, names):
    frame = ratings(5).assign(**{name: np.arange(300) // 2**k % 2 for k, name in enumerate("abc")})
    anova = catpy.catmod(frame, f"response means; model y1 = {effects};").anova
    assert anova.Source[1:-1].tolist() == names.split()


def test_levels_are_labelled_in_the_order_of_the_effects_name():
    frame = ratings(6, arms=3).assign(arm=lambda f: f.arm + 10)
    program = (
        "response means; model y1*y2*y3 = arm|_response_; repeated visit 3; compare arm*visit;"
    )
    fit, means = (
        catpy.catmod(frame, program),
        frame.groupby("arm")[["y1", "y2", "y3"]].mean().to_numpy(),
    )
    expected = means - means.mean(0) - means.mean(1, keepdims=True) + means.mean()
    close(fit.params["arm*visit[11 1]"], expected[1, 0])
    close(row(fit.summary().table("LevelEffects").iloc[:, 1:], "10 3").Estimate, expected[0, 2])


def test_two_repeated_factors_and_a_profile_agree():
    frame = ratings(6, occasions=4)
    start = "response means; model y1*y2*y3*y4 = _response_; repeated "
    plain = catpy.catmod(frame, start + "side 2, time 2;")
    listed = catpy.catmod(frame, start + "side $ 2, time 2 / profile=(l 1, l 2, r 1, r 2);")
    close(plain.operators.X, [[1, 1, 1, 1], [1, 1, -1, -1], [1, -1, 1, -1], [1, -1, -1, 1]])
    close(listed.params, plain.params)


def test_contrast_rows_repeat_for_each_function_unless_one_is_picked():
    fit = catpy.catmod(
        ratings(7),
        "response marginals; model y1 = arm; contrast 'all' arm 1; contrast 'one' @2 arm 1;",
    )
    close(fit.operators.C["all"], [[0, 0, 1, 0], [0, 0, 0, 1]])
    close(fit.operators.C["one"], [[0, 0, 0, 1]])
    close(fit.contrast(pd.Series({"arm[0, F2]": 1})).Estimate, fit.params.iloc[3:])
    close(fit.contrast("@2 arm 2 / estimate=exp").Estimate, np.exp(2 * fit.params.iloc[3:]))


@pytest.mark.parametrize("method", ["holm", "bonferroni"])
def test_compare_gives_differences_of_means(method):
    frame = ratings(8, arms=4)
    report = catpy.catmod(
        frame, f"response means; model y1 = arm; compare arm / adjust={method};"
    ).summary()
    means = frame.groupby("arm").y1.mean()
    close(report.table("LevelEffects").Estimate, means - means.mean())
    pairs = report.table("LevelDifferences")
    close(
        pairs.Estimate,
        means[pairs.Level.astype(int)].to_numpy() - means[pairs.Versus.astype(int)].to_numpy(),
    )
    close(pairs.AdjProb, multipletests(pairs.ProbChiSq, method=method)[1])


def test_a_redundant_parameter_is_marked_and_changes_nothing():
    frame = ratings(9).assign(twin=lambda f: f.arm)
    fit = catpy.catmod(frame, "response means; model y1 = arm twin; contrast 'c' twin 1;")
    close(fit.params[:2], catpy.catmod(frame, "response means; model y1 = arm;").params)
    assert np.isnan(fit.params["twin[0]"]) and row(fit.anova, "twin").DF == 0
    assert "not estimable" in said(fit.summary(), "warning")


def test_units_and_origin_of_a_covariate_do_not_matter():
    frame = ratings(10, 600).assign(x=np.arange(600) % 6)
    program = "direct x; response means; model y1 = x x*x;"
    plain, remote = (
        catpy.catmod(frame.assign(x=x), program) for x in (frame.x, (frame.x + 2000) * 1e6)
    )
    close(remote.anova.ChiSq[2:], plain.anova.ChiSq[2:], 1e-5)


def test_restrict_is_an_offset():
    frame = ratings(11)
    fit = catpy.catmod(frame, "response means; model y1*y2*y3 = arm _response_; restrict b2=0.25;")
    F, V = dense(frame, lambda p: OF_MARGINS["means"](margins(p, 3, 3)))
    X = main_effects(2, 3)
    b, _, Q = gls(F - 0.25 * X[:, 1], V, np.delete(X, 1, axis=1))
    close(fit.params, np.insert(b, 1, 0.25))
    close(row(fit.anova, "Residual")[["DF", "ChiSq"]], [3, Q])


def test_addcell_adds_to_every_cell():
    frame = pd.DataFrame({"g": [1, 2, 2], "y": [1, 1, 2], "n": [10, 4, 6]})
    fit = catpy.catmod(frame, "weight n; model y = g / wls addcell=0.5;")
    close(fit.predicted.ObsFunction, np.log([10.5 / 0.5, 4.5 / 6.5]))


def test_a_singular_covariance_names_the_functions():
    frame = ratings(12).assign(y2=lambda f: np.where((f.y1 == 1) | (f.arm == 0), f.y2, 2))
    frame.loc[(frame.arm == 1) & (frame.y1 == 1), "y2"] = 1
    frame.loc[(frame.arm == 1) & (frame.y1 == 3) & (frame.y3 == 3), "y2"] = 3
    message = failure(VISITS, d=frame).message
    for part in (
        "singular",
        "population 2 (arm=1)",
        "rank 5 and size 6",
        "P(y1=1) and P(y2=1)",
        "SMOOTH",
    ):
        assert part in message


def test_a_weight_of_1e_20_still_gives_a_variance():
    frame = pd.DataFrame({"y": [1, 2], "n": [50, 1e-20]})
    fit = catpy.catmod(frame, "weight n; response marginals; model y = ;")
    np.testing.assert_allclose(fit.bse, np.sqrt(1e-20 / 50**2))


def test_unequal_levels_are_pointed_out():
    shifted = ratings(13).assign(y3=lambda f: f.y3 + 1)
    assert "do not line up" in said(catpy.catmod(shifted, VISITS).summary(), "warning")


@pytest.mark.parametrize(
    ("order", "expected"),
    [("internal", "a b c"), ("data", "c a b"), ("freq", "b c a"), ("formatted", "a b c")],
)
def test_order(order, expected):
    report = catpy.run(f"proc catmod order={order}; model y = ;", {"d": {"y": list("cabbbc")}})
    assert report.table("ResponseProfiles").y.tolist() == expected.split()
