"""What each option means, in a line. A test keeps this in step with the procedures' declarations.

A statement is named by its step and its first word, and the PROC statement by the word "proc".
"""

from __future__ import annotations

from catpy.frontends.repl.freq_help import FREQ_OPTIONS
from catpy.procs.utilities.means.statistics import STATISTICS

_ORDERS = "by value, by formatted value, as first met, or commonest first"

# The options that mean the same wherever they stand, unless a statement says otherwise below.
_ANYWHERE = {
    "adjust": "Adjusts the p-values for the number of comparisons.",
    "alpha": "Confidence limits cover with probability 1 - ALPHA. The default is 0.05.",
    "at": "Holds other variables at values of your choice, as in AT(age=50 sex='f').",
    "cl": "Asks for confidence limits, which every estimate has anyway.",
    "cluster": "The variables that name the first units sampled, within each stratum.",
    "corrb": "Prints the correlations of the estimates.",
    "covb": "Prints the covariance matrix of the estimates.",
    "data": "The data set, or a file in quotes. The default is the newest data set.",
    "delimiter": "The character between two values.",
    "descending": "Reverses the order of the levels.",
    "diff": "Compares each level with each later one.",
    "encoding": "The encoding of the file's text, such as 'cp1251'.",
    "estimate": "Estimates each row too, with limits: as it is, exponentiated, or both.",
    "exp": "Exponentiates too, which turns a difference of logits into an odds ratio.",
    "ilink": "Undoes the link, which turns a logit into a probability, or a log into a mean.",
    "maxiter": "The most iterations to try.",
    "noint": "Leaves out the intercept.",
    "noprint": "Prints no tables.",
    "nosmallsample": "Never prints the SmallSample table, nor warns of a test's true level.",
    "oddsratio": "Gives the odds ratio of each level against each later one.",
    "offset": "A variable added to the linear predictor, such as the log of the time at risk.",
    "order": f"The order of levels: {_ORDERS}.",
    "out": "The data set to write.",
    "plots": "Changes nothing: the HTML report has the plots.",
    "prob": "Gives the probability of every level of the response, with limits.",
    "ref": "The reference level: FIRST, LAST, or a level in quotes.",
    "replace": "Overwrites what exists already.",
    "sliceby": "The variable at each of whose levels the others are compared.",
    "smallsample": "Adds tests that hold their level with few subjects. Limits follow them.",
    "strata": "The variables that name the strata. Several go in brackets.",
    "title": "A line above this analysis's tables.",
    "weight": "The sampling weight: how many in the population each subject stands for.",
}

_CATMOD_MODEL = {
    "zero": "What a cell of weight 0 is: STRUCTURAL (the default), SAMPLING, or a weight.",
    "missing": "As ZERO=, for a cell that is absent. For missing responses, see INCOMPLETE=.",
    "incomplete": (
        "Keeps subjects with missing responses, such as drop-outs. The default, DROP, leaves them "
        "out, as SAS does. WEIGHTED and EM let drop-out depend on earlier responses; AVAILABLE and "
        "PATTERNS assume that it does not."
    ),
    "addcell": "Adds this number to every cell, for least squares.",
    "smooth": (
        "Repairs a singular covariance with the fewest pseudo-subjects, each of weight 0.001 or "
        "of SMOOTH=w."
    ),
    "averaged": "Shares each effect's parameters among a population's functions.",
    "param": "Codes effects as deviations from the mean (EFFECT), or from the last level (REF).",
    "method": (
        "How to fit, or several ways in brackets. PML suits sparse data and continuous covariates."
    ),
    "wls": "Fits by weighted least squares, the default for all but generalized logits.",
    "nogls": "Leaves out the least-squares fit.",
    "ml": "Fits generalized logits by maximum likelihood; ML=IPF, by proportional fitting.",
    "covest": "The covariance for PML and PWLS, by default JACKKNIFE. WLS takes JACKKNIFE too.",
    "epsilon": "The change under which iterations stop.",
    "clparm": "Adds confidence limits to the estimates.",
    "cov": "Prints the covariance matrix of the response functions.",
    "design": "Prints the response functions beside the design matrix.",
    "freq": "Prints the counts, by population and response profile.",
    "itprint": "Prints each iteration.",
    "oneway": "Prints the counts of each variable's levels.",
    "operators": "Prints the compiled matrices A1, A2, ..., X and C.",
    "predict": "Prints observed and fitted functions, and fitted probabilities or counts.",
    "prob": "Prints the observed proportions, by population and response profile.",
    "profile": "Lists every population, however many there are.",
    "xpx": "Prints X' inv(V_F) X, the matrix of the normal equations.",
    "nodesign": "Hides the design matrix.",
    "noiter": "Hides the iterations.",
    "noparm": "Hides the estimates.",
    "nopredvar": "Hides the variables' levels in the tables of predictions.",
    "noprofile": "Hides the population and response profiles.",
    "noresponse": "Hides the _RESPONSE_ matrix.",
}

_CLASS = {
    "param": "The coding: an indicator for every level (GLM), all but one (REF), or deviations.",
}
_OUTPUT = {
    "predicted": "Names a variable for the fitted mean or probability.",
    "lower": "Names one for its lower confidence limit.",
    "upper": "Names one for its upper confidence limit.",
    "xbeta": "Names one for the linear predictor.",
    "stdxbeta": "Names one for the standard error of the linear predictor.",
    "resraw": "Names one for the response less its fitted mean.",
    "reschi": "Names one for the Pearson residual.",
    "resdev": "Names one for the deviance residual.",
    "stdreschi": "Names one for the standardized Pearson residual.",
    "stdresdev": "Names one for the standardized deviance residual.",
    "leverage": "Names one for the diagonal of the hat matrix.",
}
_DESCENDING_RESPONSE = "Reverses the response's levels, so that a 0/1 response models P(1)."

_MISSING_CLASS = {"missing": "Makes a missing value a level, where its row would be left out."}
_MEANS = {
    **{
        word: f"Prints this statistic: {statistic.header}."
        for word, statistic in STATISTICS.items()
    },
    **_MISSING_CLASS,
    "clm": "Prints two-sided confidence limits for the mean. LCLM or UCLM alone is one-sided.",
    "maxdec": "The number of decimals to print.",
    "nonobs": "Hides the number of observations in each cell.",
    "nway": "Writes only the cells of all the CLASS variables together, and no margins.",
    "print": "Prints the table, which PROC SUMMARY otherwise does not.",
}

_BY_STATEMENT = {
    **dict.fromkeys(["means proc", "summary proc"], _MEANS),
    **dict.fromkeys(["means class", "summary class"], _MISSING_CLASS),
    **{
        f"{step} output": {"autoname": "Names a statistic after its variable, as in age_Mean."}
        for step in ("means", "summary")
    },
    "transpose proc": {
        "prefix": "The start of each new variable's name.",
        "suffix": "The end of each new variable's name.",
        "delimiter": "What stands between the values of several ID variables, in a name.",
        "name": "Another name for _NAME_, which says what variable a row came from.",
        "label": "Another name for _LABEL_, which has that variable's label.",
        "let": "Keeps the last of the rows that have one ID, where they would be an error.",
    },
    "catmod proc": {"namelen": "Changes nothing: names are never cut short."},
    "catmod model": _CATMOD_MODEL,
    "catmod response": {
        "out": "Writes the observed and fitted values to a data set.",
        "weights": "Gives partial credit to ratings that nearly agree, in KAPPA, FLEISS and AC1.",
        "outest": "Writes the estimates and their covariance to a data set, which READ can take.",
        "scores": "A score for each level, in brackets, in place of its value.",
    },
    "catmod repeated": {
        "subject": "The subject's id, in data with a row for each subject and occasion.",
        "_response_": "The effects that _RESPONSE_ stands for, by default the full factorial.",
        "profile": "The factors' levels for each function, in brackets, with commas between rows.",
    },
    "catmod ipf": {
        "convcrit": "What must stop changing: the log likelihood, each cell, or each margin.",
        "df": "Whether the df allow for cells that are fitted as zero.",
        "parm": "Computes the parameters and their tests too.",
    },
    "catmod homogeneity": {
        "scores": "The scores for the test of location: TABLE, RIDIT, RANK, or some in brackets.",
        "symmetry": "Adds a test of symmetry.",
    },
    "genmod proc": {
        "order": f"The order of CLASS levels: {_ORDERS}.",
        "rorder": "The order of the response's levels.",
        "descending": _DESCENDING_RESPONSE,
    },
    "genmod class": _CLASS,
    "genmod output": _OUTPUT,
    "genmod model": {
        "event": "The level of a binary response whose probability is modelled.",
        "dist": "The distribution of the response. MULTINOMIAL fits proportional odds.",
        "link": "The link. LOG gives ratios, IDENTITY differences, and GLOGIT nominal logits.",
        "scale": "Allows for overdispersion: DEVIANCE, PEARSON, or a number.",
        "pscale": "Is SCALE=PEARSON.",
        "dscale": "Is SCALE=DEVIANCE.",
        "noscale": "Holds the scale fixed.",
        "type3": "Tests each effect: by likelihood ratio, or under GEE by score.",
        "wald": "Makes those Wald tests.",
        "waldci": "Changes nothing: Wald limits are always printed.",
    },
    "genmod repeated": {
        "type": "The working correlation: IND (the default), EXCH, AR(1), MDEP(m) or UN.",
        "logor": "Working local odds ratios for a multinomial response: UNIFORM or CATEXCH.",
        "within": "The effect that tells a subject's occasions apart.",
        "covest": "Corrects the sandwich covariance for few subjects.",
        "corrw": "Prints the working correlation matrix.",
        "modelse": "Prints the estimates with model-based standard errors too.",
    },
    "genmod contrast": {"wald": "Gives a Wald test, in place of the likelihood ratio or score."},
    "gee missmodel": {
        "maxweight": "Caps the weights for drop-out, which leaves some bias.",
        "type": "OBSLEVEL, the default and the only kind: each response has its own weight.",
    },
    "logistic proc": {
        "order": f"The order of the response's levels: {_ORDERS}.",
        "descending": _DESCENDING_RESPONSE,
    },
    "logistic class": _CLASS,
    "logistic output": _OUTPUT,
    "logistic model": {
        "link": "The link function. GLOGIT is for levels that have no order.",
        "scale": "Tests the fit. DEVIANCE, PEARSON or a number also allows for overdispersion.",
        "aggregate": "Pools the rows with the same predictors, for the tests of fit.",
        "expb": "Adds the exponential of each estimate.",
        "clparm": "Adds confidence limits for the estimates.",
        "clodds": "Adds a table of odds ratios with their limits.",
        "risklimits": "Is CLODDS=WALD.",
    },
    "data proc": {
        "firstobs": "The first row to read.",
        "obs": "The last row to read.",
        "in": "Names a variable that is 1 where this data set gave part of the row.",
        "type": "Changes nothing: a TYPE=EST data set is known by its variables.",
        "label": "Changes nothing: it describes the data set to SAS.",
        "compress": "Changes nothing: stored data sets are always compressed.",
    },
    "data set": {
        "end": "Names a variable that is 1 on the last row.",
        "nobs": "Names a variable for the number of rows.",
    },
    "data infile": {
        "dlm": "The characters that separate values, in place of blanks.",
        "dsd": "Reads CSV: commas separate values, quotes enclose them, and a gap is missing.",
        "flowover": "At the end of a short line, reads on in the next. This is the default.",
        "missover": "At the end of a short line, makes the remaining variables missing.",
        "truncover": "Is MISSOVER, but keeps a value that the line cuts short.",
        "stopover": "Makes a short line an error.",
        "pad": "Fills a short line with blanks.",
        "expandtabs": "Turns tabs into blanks.",
        "firstobs": "The first line to read.",
        "obs": "The last line to read.",
        "linesize": "The most characters of a line to read.",
        "end": "Names a variable that is 1 on the last line.",
        "termstr": "Changes nothing: every kind of line ending is recognized.",
    },
    "format proc": {"library": "Changes nothing: a format lasts to the end of the program."},
    "format value": {"notsorted": "Changes nothing: it is an order of storage."},
    **FREQ_OPTIONS,
    "sort proc": {
        "out": "The data set to write. By default the input is replaced.",
        "nodupkey": "Keeps the first row of each BY group.",
        "noduprecs": "Drops a row that repeats the one before it.",
        "equals": "Changes nothing: rows that tie always keep their order.",
    },
    "print proc": {
        "split": "The character at which a label breaks.",
        "noobs": "Hides the row numbers.",
        "label": "Heads the columns with their labels.",
        "n": "Gives the number of rows.",
    },
    "import proc": {
        "datafile": "The file to read.",
        "getnames": "Whether the file has a row of names.",
        "datarow": "The row at which the data starts.",
        "sheet": "The sheet of a workbook.",
        "member": "The data set to read, in a file that has several.",
        "guessingrows": "Changes nothing: every row is looked at.",
        "mixed": "Changes nothing: text among numbers is always kept.",
        "dbms": "The kind of file, by default from its ending.",
    },
    "export proc": {
        "outfile": "The file to write.",
        "putnames": "Whether to write a row of names.",
        "dbms": "The kind of file, by default from its ending.",
        "label": "Heads the columns with their labels.",
    },
}


def meaning(step: str, statement: str, option: str) -> str:
    """What an option of a statement does, or nothing if that is not written down."""
    if step == "gee" and statement != "missmodel":
        step = "genmod"
    return _BY_STATEMENT.get(f"{step} {statement}", {}).get(option) or _ANYWHERE.get(option, "")
