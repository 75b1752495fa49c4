"""Regressions at the edge of what can be fitted: bounded means, exact fits and few clusters."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from support import close, failure, oracle_data, said

import catpy


@pytest.mark.parametrize(
    ("model", "y"),
    [
        ("y/n = x / link=identity", [0, 1, 9]),
        ("y/n = x / link=identity", [10, 9, 1]),
        ("y/n = x / link=log", [2, 9, 10]),
        ("y = x / dist=poisson link=identity", [0, 1, 9]),
    ],
)
def test_a_mean_at_the_end_of_its_range_is_refused(model, y):
    error = failure(f"proc genmod; model {model};", d={"x": [0, 1, 2], "y": y, "n": [10] * 3})
    assert "inside the model's range" in error.message


@pytest.mark.parametrize("link", ["identity", "log", "logit", "probit", "cloglog"])
def test_means_close_to_the_ends_of_their_range_are_fitted(link):
    frame = pd.DataFrame({"g": [1, 2, 3], "y": [1, 5_000, 9_999], "n": 10_000})
    program = f"proc genmod; class g; model y/n = g / link={link};"
    close(catpy.run(program, {"d": frame}).fits[0].predicted.Predicted * frame.n, frame.y, 1e-6)


def test_a_start_is_found_where_an_offset_leaves_little_room():
    """The least squares start puts a mean below 0."""
    frame = pd.DataFrame({"x": [0, 0, 1, 1], "y": [1, 20, 2, 3], "o": [0, 19, 0, 0]})
    program = "proc genmod; model y = x / dist=poisson link=identity offset=o;"
    close(catpy.run(program, {"d": frame}).fits[0].params, [1, 1.5], 1e-6)


@pytest.mark.parametrize("unit", [1e-9, 1e9])
def test_the_normal_scale_follows_the_units_of_the_response(unit):
    y = np.array([3.0, 5, 4, 9]) * unit
    report = catpy.run("proc genmod; model y = / dist=normal;", {"d": {"y": y}})
    close(report.table("ParameterEstimates").Estimate / unit, np.array([y.mean(), y.std()]) / unit)


@pytest.mark.parametrize("unit", [1, 1e9])
def test_an_exact_fit_has_no_scale(unit):
    line = {"x": [1, 2, 3, 4], "y": np.array([0.1, 0.2, 0.3, 0.4]) * unit}
    assert "fits exactly" in failure("proc genmod; model y = x / dist=normal;", d=line).message


@pytest.mark.parametrize(("rows", "penalty"), [(3, np.nan), (4, 2 * 2 * 3 / 1)])
def test_aicc_needs_two_more_rows_than_parameters(rows, penalty):
    frame = pd.DataFrame({"x": [1, 2, 3, 4], "y": [2, 7, 4, 9]}).head(rows)
    report = catpy.run("proc genmod; model y = x / dist=poisson;", {"d": frame})
    criteria = report.table("ModelFit").set_index("Criterion").Value
    close(criteria["AICC (smaller is better)"] - criteria["AIC (smaller is better)"], penalty)


def test_a_row_with_its_own_parameter_has_no_standardised_residual():
    program = "proc genmod; class g; model y = g / dist=poi; output out=o h=h stdreschi=r;"
    out = catpy.run(program, {"d": {"g": [1, 1, 2], "y": [2, 6, 5]}}).datasets["o"]
    close(out[["h", "r"]].T, [[0.5, 0.5, 1], [-(2**0.5), 2**0.5, np.nan]])


def test_separated_rows_are_predicted_in_the_limit():
    frame = pd.DataFrame({"g": [1, 2, 3], "y": [0, 3, 8], "n": 8})
    program = "proc logistic; class g; model y/n = g; output out=o p=p lower=low;"
    out = catpy.run(program, {"d": frame}).datasets["o"]
    low = np.log(3 / 5) - stats.norm.ppf(0.975) * np.sqrt(1 / 3 + 1 / 5)
    close(out[["p", "low"]].T, [[0, 3 / 8, 1], [np.nan, 1 / (1 + np.exp(-low)), np.nan]])


@pytest.mark.parametrize("link", ["logit", "glogit"])
def test_a_separated_group_leaves_a_polytomous_fit_of_the_rest(link):
    frame = pd.DataFrame(
        {"g": [1, 1, 1, 2, 2, 2, 3], "y": [1, 2, 3, 1, 2, 3, 1], "n": [5, 7, 3, 2, 6, 9, 4]}
    )
    program = f"proc logistic; class g(ref='1') / param=ref; freq n; model y = g / link={link};"
    whole, rest = (catpy.run(program, {"d": data}) for data in (frame, frame[frame.g < 3]))
    assert "(g=3)" in said(whole, "warning")
    close(whole.fits[0].params.dropna(), rest.fits[0].params, 1e-6)
    close(whole.fits[0].bse.dropna(), rest.fits[0].bse, 1e-6)


def test_gee_takes_occasions_from_the_order_of_each_subjects_rows():
    frame = oracle_data("visits")
    frame["position"] = frame.groupby("id").cumcount()
    program = "proc genmod; model count = dose / dist=poi; repeated subject=id / type=ar(1) {};"
    implied, named = (
        catpy.run(program.format(within), {"d": frame}).fits[0]
        for within in ("", "within=position")
    )
    close(implied.params, named.params)


def test_gee_finds_subjects_by_number_within_group():
    frame = oracle_data("visits")
    frame["number"] = frame.groupby("arm").id.rank(method="dense")
    program = "proc genmod; model count = dose / dist=poi; repeated subject={} / type=exch;"
    nested, plain = (
        catpy.run(program.format(subject), {"d": frame}).fits[0]
        for subject in ("number(arm)", "id")
    )
    close(nested.cov_params(), plain.cov_params(), 1e-10)


@pytest.mark.parametrize("kind", ["exch", "ar(1)", "mdep(1)", "un"])
@pytest.mark.parametrize("sign", [1, -1])
def test_a_working_correlation_beyond_one_is_refused(kind, sign):
    """The pairs vary widely, and the subjects who were seen once hardly at all."""
    pairs = [(i, y * s) for i, y in enumerate([9, -9, 7, -7]) for s in (1, sign)]
    frame = pd.DataFrame([*pairs, *((i, 0) for i in range(4, 12))], columns=["id", "y"])
    error = failure(f"proc genmod; model y = ; repeated subject=id / type={kind};", d=frame)
    assert "positive definite" in error.message


@pytest.mark.parametrize("covest", ["sandwich", "md", "jackknife"])
def test_too_few_clusters_leave_a_covariance_of_lower_rank(covest):
    rng = np.random.default_rng(1)
    frame = pd.DataFrame(rng.normal(size=(36, 5)), columns=list("yabcd")).assign(id=[1, 2, 3] * 12)
    program = f"proc genmod; model y = a b c d; repeated subject=id / covest={covest};"
    rank = 3 if covest == "md" else 2  # the scores, and the centred deletions, sum to zero
    assert f"rank {rank}, not 5" in said(catpy.run(program, {"d": frame}), "warning")


@pytest.mark.parametrize(
    ("model", "of_the_mean"),
    [
        ("y = / dist=poisson", np.log(4)),
        ("y = / dist=normal link=log", np.log(4)),
        ("y/n = / link=logit", np.log(0.4 / 0.6)),
        ("y/n = / link=probit", stats.norm.ppf(0.4)),
        ("y/n = / link=cloglog", np.log(-np.log(0.6))),
    ],
)
def test_a_fit_starts_at_the_mean_less_the_offset(model, of_the_mean):
    """That is the estimate if there is only an intercept, so one iteration confirms it."""
    frame = pd.DataFrame({"y": [1, 4, 7], "n": 10, "o": 30})
    fit = catpy.run(f"proc genmod; model {model} offset=o maxiter=1;", {"d": frame}).fits[0]
    close(fit.params, [of_the_mean - 30])
    assert fit.converged


@pytest.mark.parametrize("offset", [-80, 80])
def test_the_limit_of_a_separated_fit_is_beyond_any_offset(offset):
    frame = pd.DataFrame({"g": [1, 2, 3], "y": [0, 3, 8], "n": 8, "o": [offset, 0, -offset]})
    program = "proc genmod; class g; model y/n = g / offset=o; output out=out p=p;"
    close(catpy.run(program, {"d": frame}).datasets["out"].p, [0, 3 / 8, 1])


@pytest.mark.parametrize(
    ("model", "y"),
    [
        ("y = g / dist=poisson link=identity", [0, 0, 3, 5]),
        ("y/n = g / link=identity", [0, 0, 3, 5]),
        ("y/n = g / link=identity", [8, 8, 3, 5]),
        ("y/n = g / link=log", [8, 8, 3, 5]),
    ],
)
def test_one_group_at_the_end_of_the_range_is_refused(model, y):
    frame = pd.DataFrame({"g": [1, 1, 2, 2], "y": y, "n": 8})
    error = failure(f"proc genmod; class g; model {model};", d=frame)
    assert "inside the model's range" in error.message


@pytest.mark.parametrize("kind", ["exch", "ar(1)", "un"])
def test_a_working_correlation_within_rounding_of_one_is_refused(kind):
    """With p = 0 the divisors are the counts, so identical pairs have a correlation of 1."""
    frame = pd.DataFrame({"id": np.repeat(range(5), 2), "y": np.repeat([3, -1, 4, -2, 5], 2)})
    error = failure(f"proc genmod; model y = / noint; repeated subject=id / type={kind};", d=frame)
    assert "positive definite" in error.message
