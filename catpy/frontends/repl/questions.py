"""Help on what a user wants, in the user's words, and not under the name of a statement."""

from __future__ import annotations

from typing import NamedTuple


class Question(NamedTuple):
    """The phrases that ask something, with commas between them, and the answer."""

    phrases: str
    answer: str
    example: str


# The examples suppose the data sets of those in `TOPICS`.
QUESTIONS = (
    Question(
        "odds ratio, or, odds, relative risk, risk ratio, pairwise, difference",
        "Fit logits, and use LSMEANS with DIFF and EXP; or for each visit, SLICE. PROC LOGISTIC "
        "prints odds ratios unasked. For risk ratios, use PROC GENMOD with LINK=LOG.",
        "response clogits; model y1 = _response_ arm; lsmeans arm / diff exp; run;",
    ),
    Question(
        "chisq, chi square, chi squared, chi2, independence, association, crosstab, "
        "contingency table, goodness of fit, p value",
        "The table ANOVA has a Wald chi-square for each effect, and its last row tests the fit. "
        "For a log-linear model of main effects, that row is the likelihood-ratio test of "
        "independence. For Pearson's and Fisher's tests, see: help proc freq. For matched "
        "responses, see: help homogeneity",
        "model arm*y1 = _response_ / freq; loglin arm y1; run;",
    ),
    Question(
        "missing, missing values, missing data, drop out, dropout, na, nan, attrition",
        "A row with a missing predictor is left out, with a note. CATMOD also leaves out a "
        "subject who lacks any response, unless INCOMPLETE= says how to keep them. A code such as "
        "99 is a level like any other until a DATA step sets it to a dot.",
        "response marginals; model y1*y2*y3 = arm _response_ / incomplete=available; repeated "
        "visit 3; run;",
    ),
    Question(
        "proportional odds, ordinal, ordered, cumulative logit, likert, polr",
        "Cumulative logits with one effect for all the cuts. CATMOD models the odds of a higher "
        "level; GENMOD and LOGISTIC, of a lower one. Put words in order with LEVELS.",
        "levels y1 = 1 2 3; response clogits; model y1 = _response_ arm; run;",
    ),
    Question(
        "probability, probabilities, prediction, predicted, fitted, emmeans",
        "PROB in LSMEANS gives the probability of each level, with limits, and PRED=PROB in MODEL "
        "gives it for every population. To draw them, type: plot probabilities",
        "response clogits; model y1 = _response_ arm; lsmeans arm / prob; run;",
    ),
    Question(
        "continuous, covariate, baseline, numeric, slope, trend",
        "In CATMOD every predictor is categorical unless DIRECT names it, and PML needs no large "
        "populations. In GENMOD and LOGISTIC every one is continuous unless CLASS names it.",
        "direct age; response clogits; model y1 = _response_ arm age / method=pml; run;",
    ),
    Question(
        "mcnemar, paired, matched, marginal homogeneity, cochran, stuart maxwell, cmh",
        "HOMOGENEITY tests whether matched responses have one distribution. For two binary "
        "responses its null score test is McNemar's.",
        "response marginals; model y1*y2 = _response_; repeated visit 2; homogeneity; run;",
    ),
    Question(
        "singular, sparse, zero cell, empty cell, convergence, separation",
        "Least squares needs each population's functions to have a regular covariance. In a "
        "sparse table use METHOD=PML, which does not, or SMOOTH, or pool levels with a format.",
        "response clogits; model y1*y2*y3 = arm _response_ / method=pml; repeated visit 3; run;",
    ),
    Question(
        "confidence interval, confidence limits, ci, interval",
        "CLPARM gives limits for the parameters, and LSMEANS for the differences between levels. "
        "ALPHA= sets their level.",
        "response means; model y1 = arm / clparm alpha=0.1; lsmeans arm / diff; run;",
    ),
    Question(
        "reference, reference level, reference category, event, coding, dummy",
        "In CATMOD the last level is the reference, so list it last in LEVELS. GENMOD and "
        "LOGISTIC take REF= in CLASS, and EVENT= after a binary response.",
        "proc logistic; class arm(ref=first) / param=ref; model y1 = arm; run;",
    ),
)
