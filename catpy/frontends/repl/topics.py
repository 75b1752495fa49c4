"""The help on each statement and procedure: what it does, and an example."""

from __future__ import annotations

from catpy.compiler.coefficients import COEFFICIENTS
from catpy.compiler.response import KEYWORDS

# The examples suppose a data set, trial, with arm, age, n and responses y1, y2 and y3 of three
# levels; and another, visits, with a row for each patient and week.
_REPEATED = "response marginals; model y1*y2*y3 = arm _response_; repeated visit 3;"
_ORDINAL = "response clogits; model y1*y2*y3 = cut arm|visit; repeated visit 3, cut 2;"
TOPICS = {
    "catmod": (
        "Models functions of the response proportions in each population. The PROC line may be "
        "left out.",
        f"proc catmod order=data; weight n; {_REPEATED} run;",
    ),
    "model": (
        "Names the responses, joined by *, and then the effects: a, a*b, b(a), b(a=1), a|b|c @2, "
        "_response_, or a design matrix in brackets.",
        "response clogits; model y1*y2*y3 = arm _response_ / method=pml; repeated visit 3, cut 2 "
        "/ _response_ = visit cut; run;",
    ),
    "response": (
        "Chooses the functions: MARGINALS, MEANS, LOGITS, CLOGITS, ALOGITS, CUMULATIVE, JOINT, "
        "KAPPA, FLEISS, AC1, GAMMA, TAUB, CORRELATIONS, READ, or matrices with LOG and EXP, "
        "applied from right to left. The default is generalized logits.",
        "response means / scores=(0 1 3); model y1*y2*y3 = arm; run;",
    ),
    "agreement": (
        "RESPONSE takes coefficients, and models them like any function. For agreement: KAPPA of "
        "each pair of raters, or FLEISS or AC1 of them all, with WEIGHTS=LINEAR or QUADRATIC for "
        "an ordered scale. For association: GAMMA, TAUB or CORRELATIONS of each pair.",
        "response kappa / weights=linear; model y1*y2*y3 = arm; run;",
    ),
    "repeated": (
        "Names the factors that tell a population's functions apart, the last varying fastest. "
        "MODEL and DIRECT may name them, and _RESPONSE_ stands for their effects. For a row for "
        "each visit, see: help subject. For GEE, see: help genmod",
        f"{_REPEATED} run;",
    ),
    "subject": (
        "In CATMOD's REPEATED, says that the data has a row for each subject and occasion. The "
        "factors are the variables of the occasions, and then perhaps a name for the cuts.",
        "data long; set trial; id = _n_; week = 2; y = y1; output; week = 4; y = y2; output; run; "
        "proc catmod; response clogits; model y = cut arm|week; repeated week, cut / subject=id; "
        "run;",
    ),
    "levels": (
        "Lists a variable's levels in their order: numbers, text or a format's labels. Any other "
        "value is an error.",
        "levels y1-y3 = 3 2 1; response clogits; model y1-y3 = arm; run;",
    ),
    "factors": (
        "Is REPEATED for functions that are not repeated measures.",
        "response clogits; model y1 = arm _response_; factors cut 2; run;",
    ),
    "loglin": (
        "Gives the effects of a log-linear model, which _RESPONSE_ in MODEL stands for.",
        "model y1*y2*y3 = _response_; loglin y1|y2|y3 @2; run;",
    ),
    "weight": (
        "Names the variable that counts the subjects in each row.",
        "weight n; model y1 = arm; run;",
    ),
    "survey": (
        "Gives the sampling weights, strata and clusters of a survey, or the centres of a trial. "
        "Standard errors and tests then follow that design.",
        "survey weight=n strata=arm; model y1 = arm; run;",
    ),
    "population": (
        "Defines the populations, which are otherwise those of MODEL's predictors.",
        "population arm; model y1 = ; run;",
    ),
    "direct": (
        "Names continuous predictors. It comes before MODEL.",
        "direct age; model y1 = arm age / noprofile; run;",
    ),
    "contrast": (
        "Tests a hypothesis, with one number for each parameter of an effect, and commas between "
        "rows.",
        f"{_REPEATED} contrast 'first vs second' visit 1 -1 / estimate=parm; run;",
    ),
    "compare": (
        "Estimates the effect of every level, and each difference between two.",
        f"{_REPEATED} compare visit / adjust=holm; run;",
    ),
    "lsmeans": (
        "Estimates the function at each level of an effect, averaged over the other variables. "
        "DIFF compares the levels, and PROB gives the probability of each response.",
        f"{_ORDINAL} lsmeans arm / oddsratio; lsmeans arm*visit / prob; run;",
    ),
    "slice": (
        "Tests and compares the levels of one variable at each level of another, such as the arms "
        "at each visit.",
        f"{_ORDINAL} slice arm*visit / sliceby=visit diff exp; run;",
    ),
    "homogeneity": (
        "Tests whether the responses have the same marginal distribution, in each population.",
        f"{_REPEATED} homogeneity / scores=rank; run;",
    ),
    "restrict": (
        "Fixes parameters, by their numbers in the table of estimates.",
        "model y1 = arm; restrict b3=0; run;",
    ),
    "by": (
        "Repeats a step for each group of sorted data.",
        "proc sort; by arm; run; proc catmod; by arm; model y1 = ; run;",
    ),
    "where": ("Chooses rows.", "where age >= 40 and y1 ne .; model y1 = arm; run;"),
    "format": (
        "Attaches a format, which groups and labels levels. PROC FORMAT defines one.",
        "proc format; value pooled 1='low' 2-3='high'; run; proc catmod; format y1 pooled.; "
        "model y1 = arm; run;",
    ),
    "label": (
        "Describes variables, for PROC PRINT and EXPORT with LABEL.",
        "proc print label; label y1='First visit'; run;",
    ),
    "run": (
        "Executes the statements typed since the last RUN. RUN CANCEL; drops them.",
        "model y1 = arm; run;",
    ),
    "quit": (
        "With a semicolon, runs what is waiting and ends the procedure.",
        "model y1 = arm; quit;",
    ),
    "title": (
        "Sets a line above the tables; TITLE2 and so on add more, and FOOTNOTE goes below.",
        "title 'Pilot study';",
    ),
    "ods": (
        "Chooses the next procedure's tables, or saves one as a data set.",
        "ods select anova; ods output estimates=b; model y1 = arm; run;",
    ),
    "libname": ("Names a folder, whose data sets are Parquet or SAS files.", "libname here '.';"),
    "filename": ("Names a file, for INFILE, %INCLUDE or PROC IMPORT.", "filename raw 'trial.txt';"),
    "options": (
        "Sets OBS=, FIRSTOBS= or NOFMTERR. SAS's display settings have no effect.",
        "options obs=100;",
    ),
    "data": (
        "Makes a data set, a row at a time, from INPUT, SET or MERGE.",
        "data small; input arm $ y n; datalines;\nnew 1 12\nnew 2 8\n;",
    ),
    "input": (
        "Reads variables from DATALINES or INFILE. $ marks text, and @@ stays on the line.",
        "data small; input y n @@; datalines;\n1 12  2 8\n;",
    ),
    "infile": (
        "Says what INPUT reads, and how: DLM=, DSD, FIRSTOBS=, TRUNCOVER and others.",
        "data small; infile datalines dsd; input arm $ y; datalines;\nnew,1\n;",
    ),
    "set": (
        "Reads data sets in turn; MERGE reads them side by side. Both take BY.",
        "data older; set trial; if age >= 40; run;",
    ),
    "if": (
        "Runs a statement if a condition holds. Without THEN, it keeps the row.",
        "data coded; set trial; if y1 > 1 then ill = 1; else ill = 0; run;",
    ),
    "do": (
        "Groups statements, or repeats them with TO, WHILE or UNTIL. OUTPUT writes a row.",
        "data grid; do dose = 1 to 3; output; end; run;",
    ),
    "array": (
        "Gives variables a subscript.",
        "data pooled; set trial; array y{3}; do i = 1 to 3; y{i} = min(y{i}, 2); end; drop i; run;",
    ),
    "select": (
        "Chooses one of several statements.",
        "data coded; set trial; select (y1); when (1) ill = 0; otherwise ill = 1; end; run;",
    ),
    "retain": (
        "Keeps a variable's value from one row to the next.",
        "data running; set trial; retain most 0; most = max(most, age); run;",
    ),
    "length": (
        "Sets the length of a text variable, which is otherwise 8 or that of its first value.",
        "data small; length site $ 20; site = 'North'; run;",
    ),
    "keep": (
        "With DROP and RENAME, chooses and names the variables that a DATA step writes.",
        "data few; set trial; keep arm y1; rename y1=first; run;",
    ),
    "sort": ("Orders a data set.", "proc sort data=trial out=sorted; by arm descending age; run;"),
    "transpose": (
        "Turns the rows of each BY group into variables, which ID names, and variables into rows.",
        "proc transpose data=trial(obs=3) out=turned prefix=row; var y1 y2; run;",
    ),
    "summary": (
        "PROC MEANS and PROC SUMMARY describe numeric variables within CLASS groups. FREQ gives "
        "each row's count, and OUTPUT stores the statistics.",
        "proc means data=trial n mean std; class arm; var age; output out=ages mean=average; run;",
    ),
    "print": (
        "Lists a data set. VAR chooses variables, and ID labels the rows.",
        "proc print data=trial(obs=5); var arm y1; run;",
    ),
    "export": (
        "Writes a data set as CSV, tab-separated text or Parquet.",
        "proc export data=trial outfile='trial.csv' replace; run;",
    ),
    "import": (
        "Reads a file as a data set. data='trial.csv' on a PROC line does so too.",
        "proc import datafile='trial.csv' out=copy replace; run;",
    ),
    "genmod": (
        "Fits generalized linear models, and GEE with REPEATED, to data with a row for each "
        "response.",
        "data coded; set visits; severe = pain = 'severe'; run; proc genmod; class patient arm "
        "week; model severe(event='1') = arm week base / dist=binomial type3; repeated "
        "subject=patient / within=week type=exch; run;",
    ),
    "gee": (
        "Fits GENMOD's GEE. MISSMODEL weights it for drop-out, by a logistic model of staying. "
        "Each subject then needs a row for every occasion.",
        "data rows; set trial; array ys{3} y1-y3; id = _n_; do t = 1 to 3; y = ys{t}; output; "
        "before = y; end; run; proc gee; class t arm; missmodel t before; model y = arm t / "
        "dist=multinomial; repeated subject=id / within=t; run;",
    ),
    "class": (
        "Names the categorical predictors of GENMOD and LOGISTIC. The others are continuous.",
        "proc logistic; class arm(ref=first) / param=ref; model y1 = arm age; run;",
    ),
    "freq": (
        "PROC FREQ counts levels, and tests and measures association and agreement in tables. In "
        "GENMOD and LOGISTIC, FREQ names the variable that counts the subjects in each row.",
        "proc freq data=trial; tables arm*y1 / chisq; proc logistic; freq n; model y1 = age; run;",
    ),
    "tables": (
        "In PROC FREQ, asks for tables: a, a*b, or strata*rows*columns. a*(b c) is a*b and a*c.",
        "proc freq data=trial; tables y1 arm*(y1 y2) / chisq; run;",
    ),
    "exact": (
        "In PROC FREQ, asks for exact p-values or limits: FISHER, CHISQ, PCHI, LRCHI, MHCHI, OR, "
        "COMOR, BINOMIAL, TREND, JT, PCORR, SCORR, MCNEM, KAPPA or WTKAP.",
        "proc freq data=trial; tables arm*y1; exact trend / mc seed=7; run;",
    ),
    "test": (
        "In PROC FREQ, tests that a measure is 0: GAMMA, KENTB, STUTC, SMDCR, SMDRC, PCORR, SCORR, "
        "KAPPA or WTKAP; or all of MEASURES or AGREE.",
        "proc freq data=trial; tables y1*y2; test gamma kappa; run;",
    ),
    "estimate": (
        "In GENMOD, estimates one combination of the parameters, with limits.",
        "proc genmod; model y1 = age / dist=multinomial; estimate 'ten years' age 10 / exp; run;",
    ),
    "logistic": (
        "Fits binary, cumulative and generalized logits.",
        "proc logistic; class arm / param=ref; freq n; model y1 = arm age; run;",
    ),
    "let": (
        "Sets a macro variable. %EVAL, %SYSEVALF, %SYSFUNC, %SCAN and the like compute its value.",
        "%let y = y1; model &y = arm; run;",
    ),
    "macro": (
        "Defines a macro, which writes code. %IF chooses code, %DO repeats it with %TO, %WHILE or "
        "%UNTIL, and %LOCAL keeps a variable within the macro.",
        "%macro fits(last); %do k = 1 %to &last; model y&k = arm; run; %end; %mend; %fits(2)",
    ),
}
# Other words for those topics.
SYNONYMS = {
    "factor": "factors",
    "classes": "class",
    "frequency": "freq",
    "scwgt": "weight",
    "sum": "print",
    **dict.fromkeys([*KEYWORDS, "read", "scores"], "response"),
    **dict.fromkeys([*COEFFICIENTS, "association", "coefficients", "raters"], "agreement"),
    **dict.fromkeys(["glm", "poisson"], "genmod"),
    "missmodel": "gee",
    **dict.fromkeys(["long", "longitudinal"], "subject"),
    **dict.fromkeys(["count", "counts"], "weight"),
    **dict.fromkeys(["datalines", "cards", "informat"], "input"),
    **dict.fromkeys(["drop", "rename"], "keep"),
    **dict.fromkeys(["else", "delete", "stop", "return"], "if"),
    **dict.fromkeys(["output", "end", "leave", "continue"], "do"),
    **dict.fromkeys(["when", "otherwise"], "select"),
    **dict.fromkeys(["include", "eval", "sysevalf", "sysfunc"], "let"),
    **dict.fromkeys(["mend", "local", "global"], "macro"),
    **dict.fromkeys(["put", "call", "file"], "data"),
    "merge": "set",
    "footnote": "title",
    "value": "format",
    "var": "print",
    "id": "print",
    "proc": "catmod",
    "attrib": "length",
    "weights": "weight",
    **dict.fromkeys(["surveylogistic", "surveyfreq"], "survey"),
}
