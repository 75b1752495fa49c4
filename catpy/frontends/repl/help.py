"""Help on each statement and command: what it does, and an example."""

from __future__ import annotations

import textwrap

from catpy.compiler.response import KEYWORDS
from catpy.core.errors import CatpyError
from catpy.core.wording import suggestion
from catpy.frontends.repl.vocabulary import options_of
from catpy.procs import registry

_OVERVIEW = """\
Type statements as in a program, each ending in a semicolon. RUN; executes them. PROC CATMOD stays
open after RUN, so you can add a CONTRAST or change the MODEL and RUN again. Tab completes.

  load trial.csv
  response marginals; model y1*y2*y3 = arm _response_; repeated visit 3; run;
  compare visit; run;

Commands, which need no semicolon:
  help TOPIC          explain a statement or a command
  load FILE           read a data file, or run a program
  datasets            list the data sets
  show [NAME] [ROWS]  preview one
  statements          list the statements in force
  operators           the last fit's A1, A2, ..., F, V_F, X and C
  plot [KIND] [FILE]  save a plot of the last fit: fit, estimates, margins or residuals
  save FILE           save what worked as a program (.cat), or the report (.html, .md, ...)
  exit                leave; so does Ctrl-D
"""

# The examples suppose a data set with arm, age, n and responses y1, y2 and y3 of three levels.
_REPEATED = "response marginals; model y1*y2*y3 = arm _response_; repeated visit 3;"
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
        "KAPPA, READ, or matrices with LOG and EXP, applied from right to left. The default is "
        "generalized logits.",
        "response means / scores=(0 1 3); model y1*y2*y3 = arm; run;",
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
        "response marginals; model y1 = _response_; factors level 2; run;",
    ),
    "loglin": (
        "Gives the effects of a log-linear model, which _RESPONSE_ in MODEL stands for.",
        "model y1*y2*y3 = _response_; loglin y1|y2|y3 @2; run;",
    ),
    "weight": (
        "Names the variable that counts the subjects in each row.",
        "weight n; model y1 = arm; run;",
    ),
    "population": (
        "Defines the populations, which are otherwise those of MODEL's predictors.",
        "population arm; model y1 = ; run;",
    ),
    "direct": (
        "Names continuous predictors. It comes before MODEL.",
        "direct age; model y1 = age; run;",
    ),
    "contrast": (
        "Tests a hypothesis, with one number for each parameter of an effect, and commas between "
        "rows.",
        f"{_REPEATED} contrast 'first vs second' visit 1 0 -1 0 / estimate=parm; run;",
    ),
    "compare": (
        "Estimates the effect of every level, and each difference between two.",
        f"{_REPEATED} compare visit / adjust=holm; run;",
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
        "proc genmod; class arm; model y1 = arm age / dist=multinomial type3; repeated "
        "subject=age; run;",
    ),
    "logistic": (
        "Fits binary, cumulative and generalized logits.",
        "proc logistic; class arm / param=ref; freq n; model y1 = arm age; run;",
    ),
    "let": (
        "Sets a macro variable. %MACRO and %INCLUDE work too.",
        "%let y = y1; model &y = arm; run;",
    ),
}
_OPTIONS = {
    "smooth": (
        "Adds the fewest pseudo-subjects that make V_F regular, each of weight 0.001 or of "
        "SMOOTH=w."
    ),
    "incomplete": (
        "Keeps subjects who lack some responses. It is AVAILABLE, PATTERNS or EM; the default, "
        "DROP, is SAS's."
    ),
    "method": (
        "WLS, ML, PML or PWLS, or several in brackets. PML suits sparse data and continuous "
        "covariates."
    ),
    "covest": (
        "The covariance for PML and PWLS: JACKKNIFE (the default), FULLJACKKNIFE, SANDWICH or "
        "NAIVE."
    ),
}
_SAME = {
    **dict.fromkeys([*KEYWORDS, "read", "scores"], "response"),
    **dict.fromkeys(["class", "freq", "estimate", "gee"], "genmod"),
    **dict.fromkeys(["datalines", "cards", "informat"], "input"),
    **dict.fromkeys(["drop", "rename"], "keep"),
    **dict.fromkeys(["else", "delete", "stop", "return"], "if"),
    **dict.fromkeys(["output", "end", "leave", "continue"], "do"),
    **dict.fromkeys(["when", "otherwise"], "select"),
    **dict.fromkeys(["macro", "include"], "let"),
    **dict.fromkeys(["put", "call", "file"], "data"),
    "merge": "set",
    "footnote": "title",
    "value": "format",
    "var": "print",
    "id": "print",
    "proc": "catmod",
    "attrib": "length",
    "weights": "weight",
}


def explain(topic: str) -> str:
    """The help on a statement, option or command, or the overview if the topic is empty."""
    word = topic.lower().removeprefix("proc ").strip(" %;")
    if not word:
        return f"{_OVERVIEW}\n{textwrap.fill('Topics: ' + ', '.join(TOPICS), 100)}"
    if lines := [
        line
        for line in _OVERVIEW.partition("Commands")[2].splitlines()
        if line.split()[:1] == [word]
    ]:
        return lines[0].strip()
    word = _SAME.get(word, word)
    if word in _OPTIONS:
        return textwrap.fill(f"{word.upper()}, an option of MODEL: {_OPTIONS[word]}", 100)
    if word not in TOPICS:
        owners = [name for name in TOPICS if word in _options(name)]
        if not owners:
            raise CatpyError(f"There is no help on {topic}. {suggestion(word, TOPICS, 'topics')}")
        word = owners[0]
    about, example = TOPICS[word]
    parts = [textwrap.fill(f"{word.upper()}: {about}", 100)]
    for heading, names in (("Statements", _statements(word)), ("Options", _options(word))):
        if names:
            listed = f"{heading}: {' '.join(sorted(names)).upper()}"
            parts.append(textwrap.fill(listed, 100, subsequent_indent="  "))
    return "\n\n".join([*parts, textwrap.indent(example.replace("; ", ";\n"), "  ")]) + "\n"


def _statements(topic: str) -> list[str]:
    kind = registry.find(topic)
    return kind.keywords() if kind else []


def _options(topic: str) -> list[str]:
    settings = options_of("catmod", topic) or options_of(topic, "proc")
    return list(settings.declared) if settings else []
