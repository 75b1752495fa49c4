"""PROC FREQ's statistics against scipy, statsmodels, R and their definitions."""

import json

import numpy as np
import pytest
from freq_support import analysed, figures, frame_of, seeded, subjects
from scipy import optimize, stats
from statsmodels.stats import contingency_tables as sm
from statsmodels.stats import inter_rater, proportion
from support import ROOT, close, said

import catpy

R = json.loads((ROOT / "tests/oracles/freq.json").read_text())
SEEDS = pytest.mark.parametrize("seed", range(3))
LIMITS = ["LowerCL", "UpperCL"]
Z = stats.norm.isf(0.025)


@pytest.mark.parametrize("case", R["square"])
def test_a_square_table_agrees_with_r(case):
    report = analysed(case["counts"][0], "chisq fisher agree stdres", "tables r*c / agree(wt=fc);")
    close(
        report.table("ChiSq").Value[[0, 1, 4, 5]],
        [*case["chisq"], case["contingency"], case["cramer"]],
    )
    close(figures(report, "FishersExact").XP2_FISH / case["fisher"], 1, 1e-6)
    close(report.table("CrossTabFreqs").StdResidual.dropna(), np.ravel(case["stdres"]))
    close(report.table("KappaStatistics")[["Value", "ASE"]], case["linear"])
    close(report.table("KappaStatistics", 2)[["Value", "ASE"]], case["quadratic"])


def test_fishers_test_of_100_subjects_in_5_by_4_agrees_with_r():
    report = analysed(R["ordinary"]["counts"], "fisher")
    close(figures(report, "FishersExact").XP2_FISH, R["ordinary"]["fisher"], 1e-6)


@pytest.mark.parametrize("case", R["fourfold"] + R["general"])
def test_strata_agree_with_r(case):
    report = analysed(case["counts"], "cmh", "exact comor;" * ("exact" in case))
    close(report.table("CMH").Value[2], case["cmh"])
    if "exact" in case:
        odds = figures(report, "CommonOddsRatioCL")
        close(odds[:3], case["odds"])
        close(odds[3:], case["exact"], 2e-3)  # R's search stops early


@SEEDS
def test_strata_agree_with_statsmodels(seed):
    counts = seeded(seed, (4, 2, 2), 9)
    peer, report = sm.StratifiedTable(list(counts)), analysed(counts, "cmh", "tables s*r*c / bdt;")
    common = report.table("CommonRelRisks")
    close(
        common.Value[[0, 2, 4]],
        [
            peer.oddsratio_pooled,
            peer.riskratio_pooled,
            sm.StratifiedTable(list(counts[..., ::-1])).riskratio_pooled,
        ],
    )
    for nth, adjust in ((1, False), (2, True)):
        close(
            figures(report, "BreslowDayTest", nth).iloc[0], peer.test_equal_odds(adjust).statistic
        )
    each = [sm.Table2x2(table + 0.5 * (table == 0).any()) for table in counts]
    weights = np.array([table.log_oddsratio_se**-2 for table in each])
    mean = np.average([table.log_oddsratio for table in each], weights=weights)
    close(
        np.log(common.loc[1, LIMITS].astype(float)), mean + np.array([-Z, Z]) / weights.sum() ** 0.5
    )


@SEEDS
def test_a_fourfold_table_agrees_with_scipy_and_statsmodels(seed):
    counts = seeded(seed, (2, 2), 15, zeros=False)
    report = analysed(counts, "chisq cmh agree or(cl=exact) alpha=0.1", "exact mcnem;")
    peer, chi = sm.Table2x2(counts), report.table("ChiSq").Value
    close(chi[2], stats.chi2_contingency(counts).statistic)
    close(chi[[4, 6]], [stats.pearsonr(*subjects(counts)).statistic] * 2)
    tails = [stats.fisher_exact(counts, side).pvalue for side in ("less", "greater", "two-sided")]
    close(figures(report, "FishersExact")[["XPL_FISH", "XPR_FISH", "XP2_FISH"]], tails)
    limits = [peer.oddsratio_confint(0.1), peer.riskratio_confint(0.1)]
    close(report.table("RelativeRisks")[LIMITS][:2], limits)
    close(report.table("CommonRelRisks")[LIMITS][:4], np.repeat(limits, 2, axis=0))
    exact = stats.contingency.odds_ratio(counts).confidence_interval(0.9)
    close(report.table("OddsRatioCLs")[LIMITS], [exact], 1e-6)
    mcnemar = [sm.mcnemar(counts, exact, False).pvalue for exact in (False, True)]
    close(report.table("McNemarsTest")[["Prob", "ExactProb"]], [mcnemar])


def test_other_limits_of_the_odds_ratio_meet_their_definitions():
    counts = np.array([[9, 3], [4, 11]])
    table = analysed(counts, "or(cl=(score lr midp))").table("OddsRatioCLs").set_index("Type")

    def fitted(psi):
        a = optimize.brentq(lambda a: a * (2 + a) - psi * (12 - a) * (13 - a), 0, 12)
        return [a, 12 - a, 13 - a, 2 + a]

    for end, tail in zip(LIMITS, (0.025, 0.975), strict=True):
        close(stats.chisquare(counts.ravel(), fitted(table[end]["Score"]))[0] * 26 / 27, Z**2)
        close(
            stats.power_divergence(
                counts.ravel(), fitted(table[end]["Likelihood Ratio"]), lambda_=0
            )[0],
            Z**2,
        )
        law = stats.nchypergeom_fisher(27, 12, 13, table[end]["Mid-p"])
        close(law.sf(9) + law.pmf(9) / 2, tail)


def test_a_zero_cell_leaves_one_exact_bound():
    report = analysed([[5, 0], [3, 6]], "relrisk", "exact or;")
    bound = stats.contingency.odds_ratio([[5, 0], [3, 6]]).confidence_interval(0.95, "greater")
    close(figures(report, "OddsRatioExactCL")[["XL_RROR", "XU_RROR"]], bound, 1e-6)
    assert list(report.table("RelativeRisks").Statistic) == ["Relative Risk (Column 1)"]


@pytest.mark.parametrize(
    ("counts", "newcombe", "corrected", "score"),
    [  # Newcombe (1998), Statistics in Medicine 17, 873-890, Table II
        ([[56, 14], [48, 32]], (0.0524, 0.3339), (0.0428, 0.3422), (0.0528, 0.3382)),
        ([[5, 51], [0, 29]], (-0.0381, 0.1926), (-0.0667, 0.2037), (-0.0326, 0.1933)),
        ([[10, 0], [0, 20]], (0.6791, 1), (0.6014, 1), (0.7156, 1)),
    ],
)
def test_limits_of_a_difference_agree_with_newcombe(counts, newcombe, corrected, score):
    more = "tables r*c / riskdiff(cl=newcombe correct);"
    report = analysed(counts, "riskdiff(cl=(ac mn newcombe wald))", more)
    limits = report.table("PdiffCLs")[LIMITS].to_numpy()
    close(
        [*limits[1:3], report.table("PdiffCLs", 2)[LIMITS].iloc[0]],
        [score, newcombe, corrected],
        1e-4,
    )
    (a, b), (c, d) = counts
    peers = [
        proportion.confint_proportions_2indep(a, a + b, c, c + d, method)
        for method in ("agresti-caffo", "wald")
    ]
    close(limits[[0, 3]], np.clip(peers, -1, 1))
    risks = report.table("RiskDiffCol2")[["ExactLowerCL", "ExactUpperCL"]]
    close(risks.iloc[2], stats.binomtest(b + d, a + b + c + d).proportion_ci())


def test_one_variable_agrees_with_scipy_and_statsmodels():
    options = "chisq testp=(20 50 30) binomial(level=2 p=0.2 all cl=(midp lr logit))"
    report = analysed([3, 7, 10], options, "exact binomial pchi;")
    close(
        figures(report, "OneWayChiSq")[["_PCHI_", "P_PCHI"]],
        stats.chisquare([3, 7, 10], [4, 10, 6]),
    )
    samples = np.array([(a, b, 20 - a - b) for a in range(21) for b in range(21 - a)])
    Q = stats.chisquare(samples, [4, 10, 6], axis=1).statistic
    extreme = samples[stats.chisquare([3, 7, 10], [4, 10, 6]).statistic - 1e-9 <= Q]
    close(
        figures(report, "OneWayChiSq").XP_PCHI,
        stats.multinomial.pmf(extreme, 20, [0.2, 0.5, 0.3]).sum(),
    )
    limits = report.table("BinomialCLs")[LIMITS].to_numpy()
    methods = ("agresti_coull", "beta", "jeffreys", "normal", "wilson")
    close(
        limits[[0, 1, 2, 6, 7]], [proportion.proportion_confint(7, 20, method=m) for m in methods]
    )
    close(2 * (stats.binom.logpmf(7, 20, 0.35) - stats.binom.logpmf(7, 20, limits[3])), [Z**2] * 2)
    close(stats.logistic.ppf(limits[4]), np.log(7 / 13) + np.array([-Z, Z]) * (20 / 91) ** 0.5)
    close(stats.binom.sf(7, 20, limits[5]) + stats.binom.pmf(7, 20, limits[5]) / 2, [0.025, 0.975])
    test = figures(report, "BinomialTest")
    close(test[["Z_BIN", "P2_BIN"]], proportion.proportions_ztest(7, 20, 0.2, prop_var=0.2))
    close(test[["XPR_BIN", "XP2_BIN"]], stats.binom.sf(6, 20, 0.2) * np.array([1, 2]))


def measures_by_definition(p):
    """Every measure of a table of proportions, from all its pairs of cells."""
    i, j = np.indices(p.shape).reshape(2, -1)
    w, r, c = p.ravel(), p.sum(axis=1), p.sum(axis=0)
    order = np.sign(i[:, None] - i) * np.sign(j[:, None] - j)
    S, wr, wc = w @ order @ w, 1 - r @ r, 1 - c @ c

    def correlation(x, y):
        V = np.cov(x[i], y[j], aweights=w)
        return V[0, 1] / np.sqrt(V[0, 0] * V[1, 1])

    gains = np.array([p.max(axis=1).sum() - c.max(), p.max(axis=0).sum() - r.max()])
    errors, H = 1 - np.array([c.max(), r.max()]), np.array([stats.entropy(c), stats.entropy(r)])
    shared = H.sum() - stats.entropy(w)
    return np.array([
        *(S / np.array([w @ abs(order) @ w, np.sqrt(wr * wc), 1 - 1 / min(p.shape), wr, wc])),
        correlation(np.arange(len(r)), np.arange(len(c))),
        correlation(r.cumsum() - r / 2, c.cumsum() - c / 2),
        *(gains / errors), gains.sum() / errors.sum(), *(shared / H), 2 * shared / H.sum(),
    ])  # fmt: skip


def test_measures_and_their_errors_agree_with_a_numerical_delta_method():
    counts = np.array([[12, 5, 0, 2], [4, 9, 7, 1], [0, 3, 13, 6]])
    p, used = counts / counts.sum(), np.flatnonzero(counts)
    steps = [1e-6 * (np.eye(p.size)[k].reshape(p.shape) - p) for k in used]
    g = (
        np.array([measures_by_definition(p + h) - measures_by_definition(p - h) for h in steps])
        / 2e-6
    )
    table = analysed(counts, "measures").table("Measures")
    close(table.Value, measures_by_definition(p))
    close(table.ASE, np.sqrt(p.ravel()[used] @ g**2 / counts.sum()), 1e-6)


@SEEDS
def test_ordered_tests_agree_with_scipy(seed):
    counts = seeded(seed, (3, 4))
    (x, y), n = subjects(counts), counts.sum()
    report = analysed(counts, "chisq jt cmh2 scores=rank", "test smdcr;")
    close(figures(report, "JTTest").P2_JT, stats.kendalltau(x, y, method="asymptotic").pvalue)
    J = sum(stats.mannwhitneyu(y[x == b], y[x == a]).statistic for a, b in ((1, 2), (1, 3), (2, 3)))
    close(figures(report, "JTTest")["_JT_"], J)
    close(figures(report, "SomersDCRTest").P2_SMDCR, stats.somersd(x, y).pvalue)
    correlation = (n - 1) * stats.spearmanr(x, y).statistic ** 2
    close(report.table("ChiSq").Value[2], correlation)
    close(
        report.table("CMH").Value, [correlation, stats.kruskal(*(y[x == k] for k in (1, 2, 3)))[0]]
    )


def test_trend_uses_the_values_and_either_orientation():
    counts = seeded(1, (4, 2))
    data = frame_of(counts).assign(r=lambda d: d.r**2)
    report = catpy.freq(data, "weight n; tables r*c c*r / trend;")
    x, y = subjects(counts)
    z = np.sqrt(len(x)) * stats.pearsonr(x**2, y == 1).statistic
    close([figures(report, "TrendTest", nth)["_TREND_"] for nth in (1, 2)], [z, z])


def test_agreement_over_strata_agrees_with_statsmodels():
    counts = np.array([[[6, 16], [2, 4]], [[2, 4], [6, 6]]])  # Koch et al. (1977), Table 1
    report = analysed(counts, "agree", "test kappa;")
    peers = list(map(inter_rater.cohens_kappa, counts))
    close(report.table("KappaTest", 2)[["StdErr", "Z"]], [[peers[1].std_kappa0, peers[1].z_value]])
    kappas, variances = np.array([(peer.kappa, peer.var_kappa) for peer in peers]).T
    close(report.table("OverallKappa").Value, [np.average(kappas, weights=1 / variances)])
    close(report.table("EqualKappaTest").ChiSquare, np.diff(kappas) ** 2 / variances.sum())
    close(
        report.table("CochransQ").ChiSquare,
        [sm.cochrans_q(np.array(list(subjects(counts))).T).statistic],
    )
    square = seeded(0, (3, 3), zeros=False)
    close(
        analysed(square, "agree").table("SymmetryTest").Prob,
        [sm.SquareTable(square).symmetry().pvalue],
    )


def test_an_exact_test_past_the_limit_offers_monte_carlo():
    counts = seeded(0, (7, 7), 30, zeros=False)
    report = analysed(counts, "chisq fisher")
    assert "exact fisher / mc;" in said(report, "warning") and len(report.table("ChiSq"))
    names = figures(analysed(counts, "", "exact fisher / n=200;"), "FishersExact").index
    assert "MCP2_FISH" in names and "XP2_FISH" not in names
    assert "MAXTIME" in said(
        analysed(seeded(0, (3, 3)), "", "exact pchi / maxtime=1e-9;"), "warning"
    )


def test_continuity_corrections_and_the_second_column():
    report = analysed(
        [[9, 3], [4, 11]], "riskdiffc(cl=wald column=2)", "tables c / binomialc(p=.3);"
    )
    reach = Z * np.sqrt(9 * 3 / 12**3 + 4 * 11 / 15**3) + 1 / 24 + 1 / 30
    close(report.table("PdiffCLs")[LIMITS], [3 / 12 - 11 / 15 + np.array([-reach, reach])])
    close(figures(report, "BinomialTest").Z_BIN, (13 - 8.1 - 0.5) / np.sqrt(27 * 0.21))


@pytest.mark.parametrize(("scores", "added"), [("ridit", 0), ("modridit", 1)])
def test_mean_scores_over_strata_are_a_weighted_sum_of_wilcoxon_tests(scores, added):
    counts, excess, variance = seeded(2, (3, 2, 4)), 0, 0
    for x, y in map(subjects, counts):
        ranks = stats.rankdata(y) / (len(y) + added)
        excess += (ranks - ranks.mean())[x == 1].sum()
        variance += (x == 1).sum() * (x == 2).mean() * ranks.var(ddof=1)
    close(analysed(counts, f"cmh2 scores={scores}").table("CMH").Value[1], excess**2 / variance)
