"""PROC GENMOD and PROC LOGISTIC, against statsmodels and direct calculations."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from scipy import special
from statsmodels.miscmodels.ordinal_model import OrderedModel
from support import close, failure, row, said

import catpy

pytestmark = pytest.mark.filterwarnings("ignore:The .* link function does not respect")
links = sm.families.links
FAMILIES = {
    "binomial": sm.families.Binomial,
    "poisson": sm.families.Poisson,
    "normal": sm.families.Gaussian,
}
LINKS = {
    "logit": links.Logit,
    "probit": links.Probit,
    "cloglog": links.CLogLog,
    "log": links.Log,
    "identity": links.Identity,
}


def visits(seed, subjects=150, keep=0.8):
    """Unequal clusters, in shuffled rows, with a response of each kind."""
    rng = np.random.default_rng(seed)
    frame = pd.DataFrame(
        {"id": np.repeat(np.arange(subjects), 4), "t": np.tile(np.arange(4), subjects)}
    )
    frame = frame.assign(
        g=frame.id % 3, x=rng.random(len(frame)), h=rng.integers(2, size=len(frame))
    )
    eta = 0.5 * frame.x + 0.2 * frame.g - 1 + np.repeat(rng.normal(0, 0.8, subjects), 4)
    frame["binomial"] = (rng.random(len(frame)) < special.expit(eta)) * 1
    frame["poisson"] = rng.poisson(np.exp(1 + eta / 2))
    frame["normal"] = 5 + eta + rng.normal(size=len(frame))
    frame["grade"] = np.digitize(eta + rng.logistic(size=len(frame)), [-1, 0.3])
    return frame.sample(frac=keep, random_state=seed)


def run(frame, model, more="", proc="genmod", classes="g h"):
    model = model.replace("binomial =", "binomial(event='1') =")
    return catpy.run(f"proc {proc}; class {classes}; model {model}; {more}", {"d": frame})


def design(frame):
    return np.column_stack([np.ones(len(frame)), frame.g == 0, frame.g == 1, frame.x])


@pytest.mark.parametrize(
    ("dist", "link"),
    [
        *(("binomial", link) for link in LINKS),
        *((d, link) for d in ("poisson", "normal") for link in ("log", "identity")),
    ],
)
def test_glm(dist, link):
    frame = visits(1)
    report = run(frame, f"{dist} = g x / dist={dist} link={link}")
    model = sm.GLM(frame[dist], design(frame), FAMILIES[dist](LINKS[link]()))
    peer = model.fit(tol=1e-13, atol=1e-13, maxiter=500)
    scale = peer.deviance / len(frame) if dist == "normal" else 1.0
    fit, criteria = report.fits[0], report.table("ModelFit").set_index("Criterion").Value
    close(fit.params.dropna(), peer.params, 1e-6)
    close(
        fit.bse.dropna(),
        np.sqrt(np.diag(np.linalg.inv(-model.hessian(peer.params, scale, observed=True)))),
        1e-6,
    )
    close(criteria[["Deviance", "Pearson Chi-Square"]], [peer.deviance, peer.pearson_chi2], 1e-6)
    close(criteria["Full Log Likelihood"], model.loglike(peer.params, scale))


def test_offset_frequency_weight_and_scale():
    frame = visits(2).assign(f=lambda d: d.h + 1, w=lambda d: d.t + 1.5, o=lambda d: d.t / 5)
    report = run(frame, "poisson = g x / dist=poisson offset=o scale=pearson", "freq f; weight w;")
    peer = sm.GLM(
        frame.poisson,
        design(frame),
        sm.families.Poisson(),
        frame.o,
        freq_weights=frame.f,
        var_weights=frame.w,
    ).fit(scale="X2", tol=1e-13)
    close(report.fits[0].params.dropna(), peer.params)
    close(report.fits[0].bse.dropna(), peer.bse, 1e-6)


def test_events_and_trials_equal_single_trials():
    frame = visits(3)
    totals = frame.groupby(["g", "h"]).binomial.agg(r="sum", n="size").reset_index()
    peer = smf.glm("r + I(n - r) ~ C(g) + C(h)", totals, family=sm.families.Binomial()).fit()
    report = run(totals, "r/n = g h")
    close(report.fits[0].bse.dropna(), run(frame, "binomial = g h / dist=bin").fits[0].bse.dropna())
    close(row(report.table("ModelFit"), "AIC (smaller is better)").Value, peer.aic)
    close(
        run(totals, "r/n = g h / scale=none", proc="logistic").table("GoodnessOfFit").ChiSq,
        [peer.deviance, peer.pearson_chi2],
    )


@pytest.mark.parametrize("dist", ["poisson", "normal"])
def test_type3_tests_are_those_of_sum_to_zero_coding(dist):
    frame = visits(4)
    X = smf.glm(f"{dist} ~ C(g, Sum) * C(h, Sum)", frame).exog
    full = sm.GLM(frame[dist], X, FAMILIES[dist]()).fit()
    drops = [
        sm.GLM(frame[dist], np.delete(X, c, axis=1), FAMILIES[dist]()).fit()
        for c in ([1, 2], [3], [4, 5])
    ]
    report = run(frame, f"{dist} = g|h / dist={dist} type3", "contrast 'h' h 1 -1;")
    close(report.table("Type3").ChiSq, [2 * (full.llf - fit.llf) for fit in drops], 1e-6)
    assert report.table("Type3").DF.tolist() == [2, 1, 2]
    close(report.table("Contrasts").ChiSq, report.table("Type3").ChiSq[1:2])


def test_estimates_spread_over_interactions_and_refuse_what_is_not_estimable():
    frame = visits(5)
    report = run(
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


def test_output():
    frame = visits(6).astype(float).reset_index(drop=True)
    frame.loc[0, "poisson"] = np.nan
    out = run(
        frame,
        "poisson = g x / dist=poisson",
        "output out=o p=p lower=lo reschi=chi resdev=dev stdreschi=std leverage=lev;",
    ).datasets["o"]
    peer = sm.GLM(frame.poisson[1:], design(frame)[1:], sm.families.Poisson()).fit(tol=1e-13)
    prediction, influence = peer.get_prediction(design(frame)), peer.get_influence()
    close(out[["p", "lo"]].T, [prediction.predicted_mean, prediction.conf_int()[:, 0]], 1e-6)
    close(
        out[["chi", "dev", "std", "lev"]][1:].T,
        [
            peer.resid_pearson,
            peer.resid_deviance,
            influence.resid_studentized,
            influence.hat_matrix_diag,
        ],
        1e-6,
    )


@pytest.mark.parametrize("dist", FAMILIES)
@pytest.mark.parametrize(("kind", "structure"), [("ind", "Independence"), ("exch", "Exchangeable")])
def test_gee_agrees_with_statsmodels(dist, kind, structure):
    frame = visits(7)
    model = sm.GEE(
        frame[dist],
        design(frame),
        frame.id,
        family=FAMILIES[dist](),
        cov_struct=getattr(sm.cov_struct, structure)(),
    )
    peer = model.fit(ctol=1e-10, scale="X2")
    report = run(
        frame,
        f"{dist} = g x / dist={dist} scale=pearson",
        f"repeated subject=id / type={kind} modelse;",
    )
    close(report.fits[0].params.dropna(), peer.params, 1e-6)
    close(report.fits[0].bse.dropna(), peer.bse, 1e-6)
    close(report.table("GEEModPEst").Stderr.drop(3), np.sqrt(np.diag(peer.cov_naive)), 1e-6)


def looped_gee(frame, correlation, X=None, start=None):
    """Liang and Zeger's equations for a binary response, a cluster at a time."""
    frame = frame.reset_index(drop=True)
    X, y, t = design(frame) if X is None else X, frame.binomial.to_numpy(), frame.t.to_numpy()
    b, p = np.zeros(X.shape[1]) if start is None else start, X.shape[1]
    for _ in range(25 if start is None else 1):
        mu = special.expit(X @ b)
        sd = np.sqrt(mu * (1 - mu))
        e = frame.assign(e=(y - mu) / sd).pivot(index="id", columns="t", values="e")
        products, pairs = (
            m.T.to_numpy(float) @ m.to_numpy(float) for m in (e.fillna(0), e.notna())
        )
        R = correlation(products * (len(y) - p) / np.trace(products), pairs, p)
        parts = []
        for rows in frame.groupby("id").indices.values():
            D, V = (
                X[rows] * sd[rows, None] ** 2,
                R[np.ix_(t[rows], t[rows])] * np.outer(sd[rows], sd[rows]),
            )
            parts.append((D, np.linalg.inv(V), (y - mu)[rows]))
        bread = np.linalg.inv(sum(D.T @ W @ D for D, W, _ in parts))
        b = b + bread @ sum(D.T @ W @ r for D, W, r in parts)
    return b, bread, parts, R


def lagged(products, pairs, p, lag):
    return np.trace(products, lag) / (np.trace(pairs, lag) - p) if lag else 1


LAGS = abs(np.subtract.outer(np.arange(4), np.arange(4)))
CORRELATIONS = {
    "ar(1)": lambda *sums: lagged(*sums, 1) ** LAGS,
    "mdep(2)": lambda *sums: np.array([*(lagged(*sums, lag) for lag in range(3)), 0])[LAGS],
    "un": lambda products, pairs, p: np.where(LAGS, products / (pairs - p), 1),
}


@pytest.mark.parametrize("kind", CORRELATIONS)
def test_gee_with_gaps_between_occasions(kind):
    frame = visits(8)
    b, bread, parts, R = looped_gee(frame, CORRELATIONS[kind])
    u = np.array([D.T @ W @ r for D, W, r in parts])
    corrected = np.array(
        [D.T @ W @ np.linalg.solve(np.eye(len(r)) - D @ bread @ D.T @ W, r) for D, W, r in parts]
    )
    centred = corrected - corrected.mean(axis=0)
    meats = {
        "sandwich": u.T @ u,
        "md": corrected.T @ corrected,
        "jackknife": (1 - 4 / len(frame)) * centred.T @ centred,
    }
    for covest, meat in meats.items():
        report = run(
            frame,
            "binomial = g x / dist=bin",
            f"repeated subject=id / within=t type={kind} corrw covest={covest};",
        )
        close(report.fits[0].params.dropna(), b, 1e-6)
        close(report.table("GEEWCorr").iloc[:, 1:], R, 1e-6)
        close(report.fits[0].bse.dropna(), np.sqrt(np.diag(bread @ meat @ bread)), 1e-6)


def test_gee_score_test_and_qic():
    frame = visits(9)
    model = sm.GEE(frame.binomial, design(frame), frame.id, family=sm.families.Binomial())
    null = sm.GEE(
        frame.binomial, design(frame)[:, [0, 3]], frame.id, family=sm.families.Binomial()
    ).fit()
    report = run(frame, "binomial = g x / dist=bin type3", "repeated subject=id;")
    close(report.table("Type3").ChiSq[0], model.compare_score_test(null)["statistic"], 1e-6)
    glm = sm.GLM(frame.binomial, design(frame), sm.families.Binomial()).fit(tol=1e-13)
    penalty = np.trace(np.linalg.solve(glm.cov_params(), model.fit().cov_params()))
    close(report.table("GEEFitCriteria").Value, [2 * penalty - 2 * glm.llf, glm.aic], 1e-6)


def test_a_frequency_repeats_a_whole_cluster():
    frame = visits(10).assign(f=lambda d: d.id % 2 + 1)
    copies = pd.concat([frame, frame[frame.f == 2].assign(id=lambda d: d.id + 1000)])
    counted, written = (
        run(data, "binomial = g x / dist=bin", f"{more} repeated subject=id / type=exch;").fits[0]
        for data, more in ((frame, "freq f;"), (copies, ""))
    )
    close(counted.cov_params(), written.cov_params())


def test_few_clusters_are_pointed_out():
    assert "COVEST=MD" in said(run(visits(11, 20), "normal = x", "repeated subject=id;"), "note")


def test_logistic():
    frame = visits(12)
    report = run(frame, "binomial = g x", proc="logistic")
    peer = sm.Logit(frame.binomial, design(frame)).fit(disp=0)
    close(
        report.table("OddsRatios").iloc[:, 1:],
        np.exp(np.column_stack([peer.params, peer.conf_int()])[1:]),
        1e-6,
    )
    close(report.table("FitStatistics").InterceptAndCovariates, [peer.aic, peer.bic, -2 * peer.llf])
    rest = frame.binomial - frame.binomial.mean()
    score = len(frame) * sm.OLS(rest, design(frame)).fit().rsquared
    close(
        report.table("GlobalTests").ChiSq,
        [peer.llr, score, peer.wald_test(np.eye(4)[1:], scalar=True).statistic],
        1e-5,
    )
    assert "modelled is that binomial=1" in report.render()


def test_cumulative_and_generalized_logits():
    frame = visits(13)
    ordered = OrderedModel(frame.grade.to_numpy(), design(frame)[:, 1:], distr="logit").fit(
        method="newton", disp=0
    )
    report = run(frame, "grade = g x / dist=multinomial", "output out=o p=p;")
    close(report.fits[0].params.dropna()[2:], -ordered.params[:3], 1e-5)
    close(report.fits[0].bse.dropna()[2:], ordered.bse[:3], 1e-4)
    close(report.datasets["o"].p, ordered.predict().cumsum(axis=1)[:, :2].ravel(), 1e-5)
    nominal = sm.MNLogit(frame.grade.to_numpy(), design(frame)).fit(disp=0)
    fit = run(
        frame, "grade(ref='0') = g x / link=glogit", proc="logistic", classes="g / param=ref"
    ).fits[0]
    close(fit.params, nominal.params.ravel(), 1e-6)
    close(fit.bse, nominal.bse.ravel(), 1e-6)


@pytest.mark.parametrize("link", ["logit", "probit", "cloglog"])
def test_separation_is_named_and_the_rest_is_estimated(link):
    frame = visits(14).assign(binomial=lambda d: d.binomial.where(d.g != 0, 1))
    report = run(frame, f"binomial = g x / link={link}", proc="logistic", classes="g / param=ref")
    rest = frame[frame.g != 0]
    peer = sm.GLM(
        rest.binomial, design(rest)[:, [0, 2, 3]], sm.families.Binomial(LINKS[link]())
    ).fit(tol=1e-13)
    assert "separation" in said(report, "warning") and "(g=0)" in said(report, "warning")
    close(report.fits[0].params.dropna(), peer.params, 1e-6)
    close(report.fits[0].bse.dropna(), peer.bse, 1e-6)


def test_class_options_reach_the_response_and_other_class_statements():
    frame = visits(17)
    nominal = sm.MNLogit(frame.grade.to_numpy(), design(frame)).fit(disp=0)
    classes = "g; class grade(ref='0') / param=ref"
    fit = run(frame, "grade = g x / link=glogit", proc="logistic", classes=classes).fits[0]
    close(fit.params, nominal.params.ravel(), 1e-6)


def test_a_model_with_no_parameters_has_a_deviance():
    report = run(pd.DataFrame({"r": [3, 8], "n": 10, "g": 1, "h": 1}), "r/n = / noint")
    counts = np.array([3, 7, 8, 2])
    close(
        row(report.table("ModelFit"), "Deviance")[["DF", "Value"]],
        [2, 2 * counts @ np.log(counts / 5)],
    )


def test_ods_output_has_sas_names_for_the_limits():
    report = run(visits(18), "normal = x", "ods output parameterestimates=p;")
    close(report.datasets["p"].LowerWaldCL, report.table("ParameterEstimates").LowerCL)


@pytest.mark.parametrize("link", ["logit", "probit", "cloglog"])
def test_one_empty_cell_is_never_taken_for_convergence(link):
    for counts in np.random.default_rng(1).integers(1, 9, (20, 3)):
        for y in (1, 2):
            table = {"x": [1, 2, 2], "y": [y, 1, 2], "n": counts}
            program = f"proc logistic; freq n; class x; model y = x / link={link};"
            assert "separation" in said(catpy.run(program, {"d": table}), "warning")
            assert "do not exist" in failure("weight n; model y = x / method=pml;", d=table).message


def test_type3_tests_do_not_depend_on_units():
    frame = visits(19)
    plain, large = (
        run(data, "poisson = g|x / dist=poisson type3", "contrast 'c' g 1 -1;")
        for data in (frame, frame.assign(x=frame.x * 1e9))
    )
    for name in ("Type3", "Contrasts"):
        close(large.table(name)[["DF", "ChiSq"]], plain.table(name)[["DF", "ChiSq"]], 1e-6)


@pytest.mark.parametrize("origin", [2000, 23000])
def test_type3_tests_keep_their_df_far_from_the_origin(origin):
    frame = visits(19).assign(x=lambda d: origin + np.round(d.x * origin / 100))
    report = run(frame, "poisson = g x x*x g*x g*x*x / dist=poisson type3", "contrast 'c' g 1 -1;")
    assert report.table("Type3").DF.tolist() == [2, 1, 1, 2, 2] and not said(report, "warning")


def test_the_scale_ignores_an_empty_margin():
    frame = pd.DataFrame({"g": [1, 1, 2, 2, 3, 3], "h": [1, 2] * 3, "n": [3, 5, 4, 0, 0, 0]})
    peer = smf.glm("n ~ C(g) + C(h)", frame[:4], family=sm.families.Poisson()).fit(scale="X2")
    close(run(frame, "n = g h / dist=poisson pscale").fits[0].bse["h[1]"], peer.bse.iloc[2], 1e-5)


def test_a_start_is_found_where_an_offset_crowds_the_range():
    frame = pd.DataFrame({"r": [1, 2, 30, 45], "n": 100, "x": [0, 1, 0, 1], "g": 1, "h": 1})
    frame["o"] = np.log([0.02, 0.02, 1, 1])
    family = sm.families.Binomial(links.Log())
    peer = smf.glm("r + I(n - r) ~ x", frame, family=family, offset=frame.o).fit(tol=1e-13)
    close(run(frame, "r/n = x / link=log offset=o").fits[0].params, peer.params, 1e-6)


def test_complete_separation_leaves_no_estimate():
    report = run(visits(15).assign(binomial=lambda d: d.x > 0.5), "binomial = x", proc="logistic")
    assert "Complete separation" in said(report, "warning") and report.fits[0].params.isna().all()


@pytest.mark.parametrize(
    ("statements", "words"),
    [
        ("model grade = x / dist=bin;", "has 3 levels"),
        ("model negative = x / dist=poisson;", "must be a count"),
        ("model poisson/h = x;", "from 0 to the number of trials"),
        ("model normal = text;", "CLASS"),
        ("model normal = x / dist=gamma;", "not gamma"),
        ("model normal = x / lrci;", "LRCI"),
        ("model normal = x; lsmeans g;", "LSMEANS"),
        ("model grade = x / dist=mult; repeated subject=id / type=exch;", "TYPE=IND"),
        ("model normal = x; repeated subject=g / within=t;", "two rows"),
        ("freq poisson; model normal = x; repeated subject=id;", "whole subjects"),
    ],
)
def test_refusals(statements, words):
    frame = visits(16).assign(negative=-1, text="a")
    assert words in failure(f"proc genmod; {statements}", d=frame).message


def test_zero_cells_are_named_where_no_margin_is_empty():
    frame = pd.DataFrame(list(np.ndindex(2, 2, 2)), columns=list("xyz"))
    report = catpy.run(
        "proc genmod; class x y z; model n = x|y|z@2 / dist=poisson;",
        {"d": frame.assign(n=[0, 6, 5, 9, 8, 5, 16, 0])},
    )
    assert "(x=0, y=0, z=0) and (x=1, y=1, z=1)" in said(report, "warning")


def test_a_new_value_in_a_formatted_class_is_predicted():
    frame = pd.DataFrame({"age": [30, 31, 32, 50, 51, 19], "y": [1, 1, 0, 1, 0, np.nan]})
    report = catpy.run(
        """proc format; value f low-39 = 'young' other = 'old'; run;
        proc logistic desc; class age; format age f.; model y = age; output out=o p=p;""",
        {"d": frame},
    )
    close(report.datasets["o"].p[5], 2 / 3)


def test_gee_without_parameters():
    program = "proc genmod; model y = / noint dist=bin; repeated subject=id; run;"
    report = catpy.run(program, {"d": {"id": [1, 1, 2, 2, 3, 3], "y": [0, 1, 1, 1, 0, 0]}})
    close(report.table("GEEFitCriteria").Value, [12 * np.log(2)] * 2)
