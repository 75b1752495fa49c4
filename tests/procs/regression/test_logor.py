"""LOGOR= and LINK=GLOGIT in GENMOD, against dense equations that loop over the subjects."""

from itertools import combinations

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import special, stats
from support import close, failure, said

import catpy
from catpy.estimators.gee import local_odds

LEVELS, VISITS = 3, 3


def simulated(seed=1, n=50, keep=0.85):
    rng = np.random.default_rng(seed)
    frame = pd.DataFrame({"id": np.arange(n).repeat(VISITS), "t": np.tile(range(VISITS), n)})
    frame["x"] = rng.integers(0, 3, len(frame)) / 2  # so that some subjects are alike
    latent = rng.normal(0, 1.5, n)[frame.id] + rng.logistic(size=len(frame)) - frame.x
    frame["y"] = np.where(rng.random(len(frame)) < keep, np.digitize(latent, [-1.4, 0.6]), np.nan)
    return frame.assign(w=rng.uniform(0.5, 2, len(frame)), n=rng.integers(1, 4, n)[frame.id])


def program(repeated="logor=uniform", options="", more="", response="y"):
    return f"""proc genmod data=d; class id t; model {response} = x / dist=multinomial {options};
        repeated subject=id / within=t {repeated}; {more} run;"""


def run(frame, *parts, **named):
    return catpy.run(program(*parts, **named), {"d": frame})


def cumulative(b, x):
    return np.diff(special.expit(b[:2] + b[2] * x), prepend=0, append=1)


def generalized(b, x):
    return special.softmax([*(b[:2] + b[2:] * x), 0])


def poisson_phi(frame, pairs):
    wide = frame.pivot(index="id", columns="t", values="y")
    cells = [
        (f"{s}{t}r{r}", f"{s}{t}c{c}", (r + 1) * (c + 1), ((wide[s] == r) & (wide[t] == c)).sum())
        for s, t in pairs
        for r in wide[s][wide[t].notna()].dropna().unique()
        for c in wide[t][wide[s].notna()].dropna().unique()
    ]
    cells = pd.DataFrame(cells, columns=["row", "column", "product", "count"])
    X = pd.get_dummies(cells.drop(columns="count")).astype(float)
    return sm.GLM(cells["count"], X, sm.families.Poisson()).fit(tol=1e-12).params["product"]


def joint(phi, rows, columns):
    table = np.exp(phi * np.outer([1, 2, 3], [1, 2, 3]))
    while abs(table.sum(axis=1) - rows).max() > 1e-11:
        table *= (rows / table.sum(axis=1))[:, None]
        table *= columns / table.sum(axis=0)
    return table


def subject_terms(frame, probabilities, b, phi, weighted=False):
    """Each subject's D'V^-1 D and D'V^-1 (y - mu), on the indicators of all levels but the last."""
    informations, scores = [], []
    for _, rows in frame.dropna().groupby("id"):
        x, t, y = rows.x.to_numpy(), rows.t.to_numpy(), rows.y.to_numpy(int)

        def mu(b, x=x):
            return np.concatenate([probabilities(b, value)[:2] for value in x])

        def block(j, k, x=x, t=t):
            p, q = probabilities(b, x[j]), probabilities(b, x[k])
            table = np.diag(p) if j == k else joint(phi[frozenset([t[j], t[k]])], p, q)
            return (table - np.outer(p, q))[:2, :2]

        D = np.column_stack([(mu(b + h) - mu(b - h)) / 2e-5 for h in 1e-5 * np.eye(len(b))])
        V = np.block([[block(j, k) for k in range(len(x))] for j in range(len(x))])
        if weighted:
            V /= np.sqrt(np.outer(rows.w.to_numpy().repeat(2), rows.w.to_numpy().repeat(2)))
        informations.append(D.T @ np.linalg.solve(V, D))
        residuals = np.eye(3)[y, :2].ravel() - mu(b)
        if "ipw" in rows:  # the inverse of the probability of not having dropped out
            residuals *= rows.ipw.to_numpy().repeat(2)
        scores.append(D.T @ np.linalg.solve(V, residuals))
    return np.array(informations), np.array(scores)


PAIRS = list(combinations(range(VISITS), 2))
pytestmark = pytest.mark.filterwarnings("ignore:.*(rank|singular)")


def uniform(frame):
    return dict.fromkeys(map(frozenset, PAIRS), poisson_phi(frame, PAIRS))


def check_solution(report, frame, probabilities, phi, weighted=False):
    """The estimates solve the dense equations, and have their sandwich."""
    table = report.table("GEEEmpPEst")
    informations, scores = subject_terms(
        frame, probabilities, table.Estimate.to_numpy(), phi, weighted
    )
    bread = np.linalg.inv(informations.sum(axis=0))
    close(bread @ scores.sum(axis=0), 0, 1e-6)
    close(table.Stderr, np.sqrt(np.diag(bread @ scores.T @ scores @ bread)), 1e-6)
    return informations, scores


@pytest.mark.parametrize(
    ("link", "probabilities"), [("clogit", cumulative), ("glogit", generalized)]
)
@pytest.mark.parametrize("rule", ["uniform", "catexch"])
def test_the_fit_solves_the_dense_equations(link, probabilities, rule):
    frame = simulated()
    shuffled = frame.sample(frac=1, random_state=0)
    report = run(shuffled, f"logor={rule} modelse", f"link={link}", "weight w;")
    phi, names = uniform(frame), ["All"]
    if rule == "catexch":
        phi = {frozenset(pair): poisson_phi(frame, [pair]) for pair in PAIRS}
        names = ["t=0 and 1", "t=0 and 2", "t=1 and 2"]
    assert report.table("GEELocalOR").Pair.tolist() == names
    close(report.table("GEELocalOR").LogOR, list(phi.values())[: len(names)], 1e-6)
    informations, _ = check_solution(report, frame, probabilities, phi, weighted=True)
    model_based = np.linalg.inv(informations.sum(axis=0))
    close(report.table("GEEModPEst").Stderr, np.sqrt(np.diag(model_based)), 1e-6)


def test_the_corrected_covariance_and_qic():
    frame = simulated()
    report, phi = run(frame, "logor=uniform covest=md"), uniform(frame)
    table = report.table("GEEEmpPEst")
    b = table.Estimate.to_numpy()
    informations, scores = subject_terms(frame, cumulative, b, phi)
    deletions = np.linalg.solve(informations.sum(axis=0) - informations, scores[..., None])[..., 0]
    close(table.Stderr, np.sqrt((deletions**2).sum(axis=0)), 1e-6)
    independence = subject_terms(frame, cumulative, b, dict.fromkeys(phi, 0))[0].sum(axis=0)
    misfit = -2 * sum(np.log(cumulative(b, r.x)[int(r.y)]) for r in frame.dropna().itertuples())
    penalty = 2 * np.trace(independence @ deletions.T @ deletions)
    close(report.table("GEEFitCriteria").Value, [misfit + penalty, misfit + 6], 1e-6)


def test_the_score_test():
    frame = simulated()
    report, phi = run(frame, options="type3", more="contrast 'x' x 1;"), uniform(frame)
    null = catpy.run(program().replace("y = x", "y ="), {"d": frame}).table("GEEEmpPEst").Estimate
    informations, scores = subject_terms(frame, cumulative, np.append(null, 0), phi)
    close(scores.sum(axis=0)[:2], 0, 1e-5)
    influences = np.linalg.solve(informations.sum(axis=0), scores.T)[2]
    for name in ("Type3", "Contrasts"):
        close(report.table(name).ChiSq, influences.sum() ** 2 / (influences @ influences), 1e-5)


def test_smallsample_takes_the_corrected_covariance():
    small, corrected = (
        run(simulated(), f"logor=catexch {o}") for o in ("smallsample", "covest=md")
    )
    same_fits(small, corrected)
    assert small.table("SmallSample").Source.tolist() == ["x"]


def test_weights_for_drop_out():
    frame = simulated(n=60, keep=1)
    leaves = (frame.t == 2) & (frame.id % 3 == 0)
    seen = frame.assign(y=frame.y.mask(leaves))
    text = program(more="missmodel x;").replace("genmod", "gee")
    b = catpy.run(text, {"d": seen}).table("GEEEmpPEst").Estimate.to_numpy()
    at_risk = frame.t > 0
    staying = sm.Logit(~leaves[at_risk], sm.add_constant(frame.x[at_risk])).fit(disp=False)
    stayed = staying.predict(sm.add_constant(frame.x)).where(at_risk, 1).groupby(frame.id).cumprod()
    planned = frame.assign(ipw=~leaves / stayed)
    informations, scores = subject_terms(planned, cumulative, b, uniform(seen))
    close(np.linalg.solve(informations.sum(axis=0), scores.sum(axis=0)), 0, 1e-6)


def same_fits(first, second):
    for column in ("Estimate", "Stderr"):
        close(first.table("GEEEmpPEst")[column], second.table("GEEEmpPEst")[column], 1e-6)
    close(first.table("GEELocalOR").LogOR, second.table("GEELocalOR").LogOR)


def test_freq_counts_whole_subjects():
    frame = simulated()
    copies = pd.concat([frame[frame.n > k].assign(id=frame.id + 1000 * k) for k in range(3)])
    same_fits(run(frame, more="freq n;"), run(copies.dropna()))


def test_the_batches_change_nothing(monkeypatch):
    whole = run(simulated())
    monkeypatch.setattr(local_odds, "_BATCH", 150)
    same_fits(whole, run(simulated()))


def test_the_reference_level_does_not_move_the_scores():
    frame = simulated()
    last = run(frame, options="link=glogit")
    first = run(frame, options="link=glogit", response="y(ref='0')")
    a0, a1, b0, b1 = last.table("GEEEmpPEst").Estimate
    close(first.table("GEEEmpPEst").Estimate, [a1 - a0, -a0, b1 - b0, -b0], 1e-6)
    assert first.table("GEEEmpPEst").Response.tolist() == ["1", "2", "1", "2"]
    assert "scores" not in said(first, "note")


def test_the_order_of_the_levels():
    frame = simulated().dropna()
    words = frame.assign(y=frame.y.map({0: "none", 1: "mild", 2: "severe"}))
    assert "mild < none < severe" in said(run(words), "warning")
    nominal = run(words, options="link=glogit")
    assert "in the order mild, none, severe" in said(nominal, "note")
    assert "order" not in said(nominal, "warning")
    same_fits(run(words, more="levels y = 'none' 'mild' 'severe';"), run(frame))


def test_a_pair_that_nobody_shares_and_one_that_says_nothing():
    frame = simulated(n=90, keep=1)
    frame = frame[frame.t != np.where(frame.id % 2, 1, 2)]
    report = run(frame, "logor=catexch")
    assert report.table("GEELocalOR").Pair.tolist() == ["t=0 and 1", "t=0 and 2"]
    phi = {frozenset(pair): poisson_phi(frame, [pair]) for pair in PAIRS[:2]}
    check_solution(report, frame, cumulative, phi)

    frame = simulated()
    frame.loc[frame.t == 0, "y"] = 1
    report, last = run(frame, "logor=catexch"), poisson_phi(frame, PAIRS[2:])
    close(report.table("GEELocalOR").LogOR, [np.nan, np.nan, last], 1e-6)
    check_solution(
        report, frame, cumulative, dict(zip(map(frozenset, PAIRS), [0, 0, last], strict=True))
    )


def test_perfect_association_is_refused_with_a_remedy_that_works():
    frame = simulated(keep=1)
    frame.loc[frame.t == 2, "y"] = 2 - frame.y[frame.t == 0].to_numpy()
    message = str(failure(program("logor=catexch"), d=frame))
    assert "the same order of y at t=0 and 2" in message
    assert "Use LOGOR=UNIFORM" in message
    check_solution(run(frame), frame, cumulative, uniform(frame))

    frame["y"] = frame.groupby("id").y.transform("first")
    for rule in ("uniform", "catexch"):
        message = str(failure(program(f"logor={rule}"), d=frame))
        assert "opposite orders" in message
        assert "Remove LOGOR=" in message
    assert not said(run(frame, ""), "warning")


def test_tables_that_no_joint_distribution_has_are_refused():
    # The response at t=1 goes with those at t=0 and t=2, which go against each other.
    pairs = [(r, c) for r in range(3) for c in range(3) for _ in range(15 if r == c else 1)]
    subjects = [{0: r, 1: c} for r, c in pairs] + [{1: r, 2: c} for r, c in pairs]
    subjects += [{0: r, 2: 2 - c} for r, c in pairs] + [{0: 1, 1: 1, 2: 1}]
    rows = [(id, t, y, id % 2) for id, subject in enumerate(subjects) for t, y in subject.items()]
    frame = pd.DataFrame(rows, columns=["id", "t", "y", "x"])
    assert "not positive definite. Remove LOGOR=" in str(failure(program("logor=catexch"), d=frame))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (program("logor=uniform type=ind"), "LOGOR= takes the place of TYPE="),
        (program("logor=uniform corrw"), "Remove CORRW"),
        (program("type=exch"), "LOGOR=UNIFORM"),
        (program("logor=fullclust"), "UNIFORM"),
        (program(more="where y ne 1;"), "y has two. In place of LOGOR=, use TYPE=EXCH"),
        (program().replace("multinomial", "poisson"), "y is taken as a number"),
        (
            "data e; set d; id = mod(_n_, 2); run;"
            + program("logor=catexch").replace("data=d", "data=e").replace("within=t", ""),
            "more than there are responses",
        ),
        (program(more="where t = 1;"), "No subject has two responses"),
    ],
)
def test_refusals(text, message):
    assert message in str(failure(text, d=simulated()))


def test_predictions_and_lsmeans_follow_the_estimates():
    frame = simulated().assign(g=lambda d: d.id % 2)
    text = program(more="lsmeans g; output out=o p=p;").replace("id t;", "id t g;")
    report = catpy.run(text.replace("y = x", "y = g"), {"d": frame})
    first, second, g, _ = report.table("GEEEmpPEst").Estimate
    close(report.table("LSMeans").Estimate, (first + second) / 2 + np.array([g, 0]))
    close(report.datasets["o"].p[:2], special.expit([first + g, second + g]))


def test_generalized_logits_without_repeated():
    frame = simulated(n=80).dropna()
    text = """proc genmod data=d; class t; model y = x t / dist=multinomial link=glogit type3;
        estimate 'slope' x 1 / exp; estimate 'second' @2 t 1 -1; output out=o p=p; run;"""
    report = catpy.run(text, {"d": frame})
    X = np.column_stack([np.ones(len(frame)), frame.x, frame.t == 0, frame.t == 1])
    y = (frame.y.to_numpy() + 1) % 3  # statsmodels takes the first level for the reference
    peer = sm.MNLogit(y, X).fit(disp=False)
    table = report.table("ParameterEstimates").head(8)
    assert table.Parameter.tolist() == ["Intercept"] * 2 + ["x"] * 2 + ["t"] * 4
    assert table.Response.tolist() == ["0", "1"] * 4
    close(table.Estimate, peer.params.ravel(), 1e-6)
    close(table.StdErr, peer.bse.ravel(), 1e-6)
    falls = [
        peer.llf - sm.MNLogit(y, X[:, kept]).fit(disp=False).llf for kept in ([0, 2, 3], [0, 1])
    ]
    close(report.table("Type3").ProbChiSq, stats.chi2.sf(2 * np.array(falls), [2, 4]), 1e-6)
    estimates = report.table("Estimates")
    labels = ["slope: y=0", "slope: y=1", "Exp(slope: y=0)", "Exp(slope: y=1)", "second: y=1"]
    assert estimates.Label.tolist() == labels
    slopes, difference = peer.params[1], peer.params[2, 1] - peer.params[3, 1]
    close(estimates.LBetaEstimate, [*slopes, *np.exp(slopes), difference], 1e-6)
    assert "MeanEstimate" not in estimates
    close(report.datasets["o"].p, np.roll(peer.predict(), -1, axis=1).ravel(), 1e-6)
