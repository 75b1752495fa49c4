"""Random programs that are valid but odd, and degenerate data to run them on.

The options come from each procedure's own declarations, so a new one is tried at once.
"""

from functools import cache

import numpy as np
import pandas as pd
from support import ratings

from catpy.compiler.coefficients import COEFFICIENTS
from catpy.compiler.response import KEYWORDS
from catpy.core.errors import CatpyError
from catpy.core.source import Source
from catpy.procs import registry
from catpy.syntax.parser import parse
from catpy.syntax.statement import Statement

# Each option is given those of these values that its reader takes.
VALUES = ["0.1", "0.5", "0.999", "1", "2", "1000", "1e-12", "(1 2 4)", "(0 1)", "'a'"]
VALUES += ["(wls pml)", "(ml pwls)", "ipf(parm)", "ar(1)", "mdep(2)", "exch", "un", "pearson"]
VALUES += ["sampling", "ridit", "rank", "first", "age", "visit", "arm", "uniform", "catexch"]


@cache
def spellings(settings):
    """For each option of a statement, the ways in which it can be written."""

    def is_valid(text):
        source = Source.of_text(f"proc any {text}", "")
        try:
            settings.read(parse(Statement.of(source.text, source.whole), "utility", "").options)
        except CatpyError:
            return False
        return True

    written = (
        [name, *(f"{name}={value}" for value in [*settings.choices(name), *VALUES])]
        for name in settings.declared
        if name not in ("data", "out", "outest")
    )
    return [valid for texts in written if (valid := list(filter(is_valid, texts)))]


class Writer:
    """Writes one step at a time."""

    def __init__(self, rng):
        self.rng = rng

    def pick(self, *choices):
        return self.rng.choice(choices)

    def maybe(self, text, chance=0.25):
        return text if self.rng.random() < chance else ""

    def some(self, choices, most):
        return self.rng.sample(choices, min(len(choices), self.rng.randint(0, most)))

    def options(self, procedure, keyword, most=2):
        kind = registry.find(procedure)
        declared = [each.settings for each in kind.statements if keyword in each.keywords]
        settings = kind.settings_type if keyword == "proc" else declared[0]
        return " ".join(map(self.rng.choice, self.some(spellings(settings), most)))

    def takes(self, procedure, keyword):
        return keyword in registry.find(procedure).keywords()

    def numbers(self):
        return " ".join(self.rng.choices(["1", "-1", "0", "0.5", "1e9"], k=self.pick(1, 1, 2)))

    def common(self):
        return (
            self.maybe("by site;", 0.1)
            + self.maybe(f"where {self.pick('arm = 1', 'age > 40', 'site ne .')};", 0.1)
            + self.maybe(f"format {self.pick('age', 'site', 'arm')} pooled.;", 0.1)
            + self.maybe(f"levels {self.pick('arm = 1 0', 'site = 2 0 1 7', 'age = 40')};", 0.05)
            + self.maybe(f"survey {self.pick(*SURVEYS)};", 0.12)
        )

    def questions(self, procedure, effects):
        """Statements that ask something of a fit."""
        effect = self.pick(*effects or ["intercept"]).replace("|", "*")
        statements = {
            "contrast": f"contrast 'c' {effect} {self.numbers()}",
            "estimate": f"estimate 'e' {effect} {self.numbers()}",
            "compare": f"compare {effect}",
            "homogeneity": "homogeneity",
            "lsmeans": f"lsmeans {effect}",
            "slice": f"slice arm*{self.pick('site', 'visit', 'time')}",
        }
        asked = [k for k in self.some(list(statements), 2) if self.takes(procedure, k)]
        return "".join(f"{statements[k]} / {self.options(procedure, k)};" for k in asked)

    def catmod(self):
        occasions = self.pick(1, 2, 2, 3, 3)
        responses = [f"y{t + 1}" for t in range(occasions)]
        effects = self.some(["arm", "site", "age", "word", "arm*site", "site(arm)"], 2)
        keywords = [*KEYWORDS, *KEYWORDS, *COEFFICIENTS]
        function = self.pick("", "", *keywords, "log marginals", "exp log means", "1 -1")
        within = ""
        if not function and occasions > 1:
            effects = [self.pick("_response_", "_response_ arm*_response_")]
            within = f"loglin {self.pick(' ', '|').join(responses)};"
        elif self.rng.random() < 0.7:
            effects.append(self.pick("_response_", "_response_", "arm*_response_"))
            cuts = self.pick("", "", "", "", ", cut 2", ", cut 2 / _response_=time cut")
            within = self.maybe(f"repeated time {occasions}{cuts};", 0.8)
        method = self.maybe(f"method={self.pick('wls', 'ml', 'pml', 'pwls')}", 0.5)
        return (
            f"proc catmod data=trial {self.options('catmod', 'proc', 1)}; {self.common()}"
            f"{self.maybe('weight n;', 0.5)} {self.maybe('direct age;', 0.8)}"
            f"{self.maybe('population arm site;', 0.1)}"
            f"response {function} / {self.maybe('out=o outest=e')} "
            f"{self.maybe(self.options('catmod', 'response', 1))};"
            f"model {'*'.join(responses)} = {' '.join(effects)} / {method} "
            f"{self.options('catmod', 'model', 3)}; {within} {self.maybe('restrict b1=0.5;', 0.1)}"
            f"{self.questions('catmod', effects)} run;"
        )

    def long_catmod(self):
        effects = self.some(["arm", "visit", "arm|visit", "site", "age", "visit(arm)"], 3)
        function = self.pick(*KEYWORDS, "clogits", "clogits", "logits", "marginals")
        cut = self.maybe("cut", 0.6)
        method = self.maybe(f"method={self.pick('wls', 'ml', 'pml', 'pml', 'pwls')}", 0.7)
        incomplete = self.maybe(f"incomplete={self.pick('available', 'weighted', 'em')}", 0.4)
        return (
            f"proc catmod data=visits; {self.common()} {self.maybe('weight n;')}"
            f"direct age {self.maybe('visit')}; response {function};"
            f"model {self.pick('y', 'ill')} = {cut} {' '.join(effects)} / {method} {incomplete} "
            f"{self.options('catmod', 'model')}; repeated visit{', cut' * bool(cut)} / subject=id;"
            f"{self.questions('catmod', effects)} run;"
        )

    def regression(self, procedure):
        effects = self.some(["arm", "site", "age", "word", "visit", "arm|visit", "age*age"], 3)
        response = self.pick("y", "y", "ill", "ill(event=last)", "events/trials", "y(descending)")
        family = repeated = ""
        if procedure != "logistic":
            suited = {"y": ("poisson", "normal", "multinomial"), "i": ("bin",), "e": ("bin",)}
            family = f"dist={self.pick(*suited[response[0]])}"
            clusters = f"repeated subject=id / {self.options(procedure, 'repeated', 3)};"
            repeated = self.maybe(clusters, 0.5)
        if procedure == "gee":
            staying = " ".join(self.some(["arm", "age", "visit", "site"], 2))
            repeated = f"{clusters} missmodel {staying} / {self.options('gee', 'missmodel', 1)};"
        statistics = self.some(["p=p", "l=lo u=up", "xbeta=x", "reschi=r", "stdresdev=s h=h"], 2)
        return (
            f"proc {procedure} data=visits {self.options(procedure, 'proc', 1)}; {self.common()}"
            f"class id arm site word {self.maybe('visit', 0.7)} / "
            f"{self.options(procedure, 'class', 1)};"
            f"{self.maybe('freq n;')} {self.maybe('weight n;', 0.15)}"
            f"model {response} = {' '.join(effects)} / {family} "
            f"{self.options(procedure, 'model', 3)}; {repeated}"
            f"{self.questions(procedure, effects)}"
            f"{self.maybe('output out=o ' + ' '.join(statistics) + ';')} run;"
        )

    def expression(self, depth=3):
        if depth == 0:
            return self.pick("age", "y1", "n", "word", "0", "1e308", ".", ".a", "'x'", "-1", "_n_")
        a, b = self.expression(depth - 1), self.expression(self.pick(0, depth - 1))
        operator = self.pick("+", "-", "*", "/", "**", "||", "=", "<", "and", "or")
        one = self.pick("log", "exp", "sqrt", "lag", "int", "upcase", "length", "missing", "year")
        two = self.pick("mod", "round", "max", "sum", "substr", "scan", "cats", "index", "probchi")
        return self.pick(f"({a} {operator} {b})", f"{one}({a})", f"{two}({a}, {b})")

    def data_step(self):
        x, y = self.expression(), self.expression(1)
        statements = [
            f"z = {x};",
            f"if {y} then delete;",
            f"total + {y};",
            f"array v{{3}} y1-y3; do i = 1 to 3; v{{i}} = {y}; {self.maybe('output;')} end;",
            f"select (y1); when (1) w = {y}; otherwise; end;",
        ]
        reading = self.pick("set trial;", "set trial trial;", "merge trial visits; by site;")
        return f"data o; {reading} {' '.join(self.some(statements, 3))} run; proc print; run;"

    def freq(self):
        names = ["y1", "y2", "y3", "arm", "site", "word", "age", "id", "(y1-y3)", "(arm word)"]
        chances = [6, 6, 3, 6, 3, 4, 1, 0.3, 1, 1]
        request = "*".join(self.rng.choices(names, chances, k=self.pick(1, 2, 2, 2, 3, 3, 4)))
        statistics = [
            "chisq",
            "measures",
            "cmh",
            "agree",
            "relrisk",
            "riskdiff",
            "binomial",
            "trend",
            "jt",
        ]
        extras = [
            "or(cl=(exact midp lr score))",
            "riskdiff(cl=(mn newcombe ac) correct)",
            "binomial(cl=(midp lr logit wilson) level=2)",
            "crosslist(stdres)",
            "plots=all",
            "out=cells outpct outexpect sparse",
        ]
        options = [
            *self.some(statistics, 4),
            *self.some(extras, 2),
            self.options("freq", "tables", 4),
        ]
        exact = self.some(["fisher", "chisq", "or", "comor", "binomial", "trend", "jt", "agree"], 3)
        statements = [
            self.maybe(f"weight n {self.maybe('/ zeros')};", 0.6),
            self.maybe("by site;"),
            self.maybe("format y1 y2 pooled.;"),
            self.maybe("where age > 55;", 0.1),
            self.maybe("levels y1 = 3 1 2 4;", 0.1),
            f"tables {request} / {' '.join(options)};",
            self.maybe("test measures agree;"),
            self.maybe(f"exact {' '.join(exact)} / maxtime=0.2 {self.maybe('n=50')};", 0.5),
            self.maybe(f"output out=o n nmiss {' '.join(self.some(statistics, 3))};"),
        ]
        return f"proc freq data=trial {self.options('freq', 'proc')}; {' '.join(statements)} run;"

    def program(self):
        writers = [self.catmod] * 5 + [self.long_catmod] * 2 + [self.data_step] + [self.freq] * 2
        writers += [lambda name=name: self.regression(name) for name in REGRESSIONS]
        return f"proc format; value pooled low-1='low' 1<-high='high'; run; {self.pick(*writers)()}"


REGRESSIONS = ("genmod", "genmod", "logistic", "gee")
SURVEYS = [
    "weight=age",
    "cluster=id",
    "cluster=word strata=site",
    "weight=n strata=site cluster=id",
]

# Ways in which a trial can be degenerate.
FLAWS = [
    lambda d, rng: d.assign(y1=1),
    lambda d, rng: d.assign(y2=d.y1, y3=d.y1),
    lambda d, rng: d.assign(y2=d.y1 + 1),
    lambda d, rng: d.assign(y1=d.arm + 1),
    lambda d, rng: d.assign(y3=np.nan),
    lambda d, rng: d.assign(y2=d.y2.mask(rng.random(len(d)) < 0.3)),
    lambda d, rng: d.assign(y3=d.y3.mask(d.y1 > 1)),
    lambda d, rng: d.assign(y1=d.y1.mask(d.arm == 0)),
    lambda d, rng: d.assign(arm=1),
    lambda d, rng: d.assign(site=d.arm).sort_values("site"),
    lambda d, rng: d.assign(age=40),
    lambda d, rng: d.assign(age=d.age * 1e12),
    lambda d, rng: d.assign(age=d.age.mask(rng.random(len(d)) < 0.5)),
    lambda d, rng: d.assign(n=d.n / 7),
    lambda d, rng: d.assign(n=d.n * 1e9),
    lambda d, rng: d.assign(n=np.where(rng.random(len(d)) < 0.3, 1e-20, d.n)),
    lambda d, rng: d.assign(n=d.n.mask(rng.random(len(d)) < 0.3)),
]


def degenerate_data(rng):
    """A trial in wide and in long form, with up to two flaws."""
    seed, size = rng.randrange(10**6), rng.choice([1, 2, 5, 12, 40, 40, 150, 150])
    trial = ratings(seed, size, levels=rng.choice([2, 3, 3]), rho=rng.choice([0.3, 0.98]))
    trial = trial.assign(id=trial.index, site=trial.index * 3 // size, n=(trial.age + 1) % 4)
    trial["word"] = np.where(trial.age % 3, "yes", "no")
    for flaw in rng.sample(FLAWS, rng.choice([0, 1, 1, 2])):
        trial = flaw(trial, np.random.default_rng(seed))
    visits = pd.wide_to_long(trial, "y", "id", "visit").reset_index()
    visits = visits.sort_values(["site", "id", "visit"], ignore_index=True)
    ill = (visits.y > 1).astype(float).mask(visits.y.isna())
    return {"trial": trial, "visits": visits.assign(ill=ill, events=visits.y - 1, trials=3)}
