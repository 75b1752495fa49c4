"""What each option of PROC FREQ means, in a line. `option_help` has those of the other steps."""

_NO_PAGES = "Changes nothing: it lays out SAS's pages."
_NULLS = {
    "testp": "The proportions or percentages that CHISQ tests one variable against.",
    "testf": "The counts that CHISQ tests one variable against.",
}
_TARONE = {"bdt": "Adds Tarone's correction to the Breslow-Day test."}
_RESIDUALS = {"stdres": "Shows each cell's standardized residual."}
_ODDS_RATIO = {"cl": "More limits for the odds ratio: WALD, EXACT, MIDP, LR or SCORE."}

FREQ_OPTIONS = {
    "freq proc": {
        "nlevels": "Gives the number of levels of each variable.",
        **dict.fromkeys(["page", "compress", "formchar"], _NO_PAGES),
    },
    "freq tables": {
        "noprint": "Hides the counts, and keeps the statistics.",
        "nofreq": "Hides the frequencies of a crosstabulation.",
        "nopercent": "Hides the percentages of the total.",
        "norow": "Hides the percentages of each row.",
        "nocol": "Hides the percentages of each column.",
        "nocum": "Hides the cumulative columns.",
        "expected": "Shows each cell's expected count under independence.",
        "deviation": "Shows each count less its expected count.",
        "cellchi2": "Shows each cell's part of Pearson's chi-square.",
        **_RESIDUALS,
        "list": "Gives a line to each combination that occurs, in place of a crosstabulation.",
        "crosslist": "Gives a line to each cell and total of a crosstabulation.",
        "sparse": "Adds the empty combinations to LIST and OUT=.",
        "missing": "Makes missing values a level like any other.",
        "missprint": "Shows missing values, but leaves them out of totals and statistics.",
        "plots": "Plots for the HTML report: FREQPLOT, MOSAICPLOT, ODDSRATIOPLOT, RELRISKPLOT, "
        "RISKDIFFPLOT, AGREEPLOT, KAPPAPLOT, WTKAPPAPLOT or ALL.",
        "out": "A data set of the last table's counts and percentages.",
        "outcum": "Adds cumulative counts and percentages to OUT=, for one variable.",
        "outexpect": "Adds expected counts to OUT=.",
        "outpct": "Adds the percentages of each row, column and stratum to OUT=.",
        "all": "Stands for CHISQ, MEASURES and CMH.",
        "scores": "The scores for trends, correlations, CMH and weighted kappa.",
        "chisq": "Chi-square tests of independence, or for one variable of fit.",
        **_NULLS,
        "nowarn": "Says nothing of small expected counts.",
        "fisher": "Fisher's exact test, for a table of any shape.",
        "measures": "Gamma, tau, Somers' D, correlations, lambda and uncertainty coefficients.",
        "cl": "MEASURES, with confidence limits.",
        "relrisk": "The odds ratio and relative risks of a 2 x 2 table.",
        "oddsratio": "As RELRISK. OR(CL=...) adds other limits for the odds ratio.",
        "riskdiff": "The risks of a 2 x 2 table, and their differences.",
        "binomial": "The share of one level, with limits and a test.",
        "trend": "The Cochran-Armitage test for a trend in proportions.",
        "jt": "The Jonckheere-Terpstra test, for ordered rows and columns.",
        "cmh": "Cochran-Mantel-Haenszel tests over strata, and common odds ratios and risks.",
        "cmh1": "CMH, with only the test of correlation.",
        "cmh2": "CMH, with only the tests of correlation and of mean scores.",
        **_TARONE,
        "agree": "Kappa, McNemar's and Bowker's tests of symmetry, and Cochran's Q.",
    },
    "freq crosslist": {**_RESIDUALS, "pearsonres": "Shows each cell's Pearson residual."},
    "freq chisq": _NULLS,
    "freq cmh": _TARONE,
    "freq relrisk": _ODDS_RATIO,
    "freq oddsratio": _ODDS_RATIO,
    "freq riskdiff": {
        "cl": "More limits for the difference in column 1: WALD, AC, NEWCOMBE or MN.",
        "correct": "Adds a continuity correction to Wald's and Newcombe's limits.",
    },
    "freq binomial": {
        "level": "The level whose share is wanted: its position, or its label in quotes.",
        "p": "The proportion under the null hypothesis. The default is 0.5.",
        "cl": "The limits: WALD, WILSON, AGRESTICOULL, JEFFREYS, LOGIT, MIDP, LR or EXACT.",
        "correct": "Adds a continuity correction to Z, and to Wald's and Wilson's limits.",
        "all": "Gives all of the five kinds of limits that follow.",
        "agresticoull": "Agresti and Coull's limits.",
        "exact": "Clopper and Pearson's limits.",
        "jeffreys": "Jeffreys's limits.",
        "wald": "Wald's limits.",
        "wilson": "Wilson's score limits.",
    },
    "freq agree": {"wt": "The weights of kappa: CA is linear, and FC quadratic."},
    "freq weight": {"zeros": "Keeps the levels of rows whose weight is 0."},
    "freq exact": {
        "maxtime": "The seconds after which one exact calculation is given up.",
        "mc": "Estimates exact p-values by Monte Carlo, for a table too large to enumerate.",
        "n": "The number of Monte Carlo tables. The default is 10000.",
        "seed": "The seed of the Monte Carlo tables. The default is 1.",
        "alpha": "For the limits of a Monte Carlo estimate. The default is 0.01.",
    },
}
