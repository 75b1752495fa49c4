"""Response functions that users add, against the built-in ones and formulas worked by hand."""

import numpy as np
import pytest
from support import close, failure, oracle_data, ratings, said

import catpy
from catpy.compiler import response

RATERS = oracle_data("raters")


@pytest.fixture(autouse=True)
def keywords(monkeypatch):
    monkeypatch.setattr(response, "KEYWORDS", dict(response.KEYWORDS))


def cumulative_logits(p):
    below = np.cumsum(p)[:-1]
    return np.log((1 - below) / below)


def linear_kappa(p):
    distance = abs(np.subtract.outer(range(len(p)), range(len(p))))
    return 1 - (distance * p).sum() / (distance * np.outer(p.sum(1), p.sum(0))).sum()


def same_fit(mine, built_in, model, frame=RATERS):
    fits = [catpy.catmod(frame, f"response {each}; {model}") for each in (mine, built_in)]
    close(fits[0].params, fits[1].params, 1e-8)
    close(fits[0].bse / fits[1].bse, 1, 1e-7)


@pytest.mark.parametrize(
    "options",
    ["", "incomplete=available", "incomplete=em", "covest=jackknife", "method=pwls", "smooth"],
)
def test_a_function_of_margins_is_served_like_a_built_in_one(options):
    catpy.response_function("margin")(cumulative_logits)
    model = f"model y1-y3 = site _response_ / {options}; repeated rater 3, cut 3;"
    same_fit("cumulative_logits", "clogits", model)


def test_patterns_and_long_data():
    catpy.response_function("margin", name="average")(lambda p: p @ np.arange(1, len(p) + 1))
    same_fit("average", "means", "model y1-y3 = / incomplete=patterns;")
    long = RATERS.dropna().reset_index().melt(["index", "site"], var_name="rater", value_name="y")
    same_fit("average", "means", "model y = site rater; repeated rater / subject=index;", long)


@pytest.mark.parametrize("options", ["", "incomplete=available", "covest=jackknife"])
def test_a_function_of_pairs_with_empty_cells(options):
    catpy.response_function("pair")(linear_kappa)
    model = f"model y1-y3 = site / {options};"
    same_fit("exp linear_kappa", "exp kappa / weights=linear", model)


def test_responses_that_are_alike_share_their_levels():
    catpy.response_function("pair", name="agreeing")(np.trace)
    frame = {"a": [1, 2, 2, 3, 3], "b": [2, 2, 3, 3, 3]}
    fit = catpy.catmod(frame, "response agreeing; model a*b = ;")
    close([fit.params.item(), fit.bse.item()], [0.6, np.sqrt(0.6 * 0.4 / 5)])


def test_a_rectangular_table_has_the_earlier_response_in_its_rows():
    catpy.response_function("pair", name="corner")(lambda p: {"low": p[0, -1], "high": p[2, 0]})
    frame = {"a": [1, 1, 2, 3, 3, 3], "b": list("xyxxxy")}
    fit = catpy.catmod(frame, "response corner; model a*b = ;")
    close(fit.params, [1 / 6, 2 / 6])
    assert fit.operators["F"].index.tolist() == ["corner(a, b)[low]", "corner(a, b)[high]"]


def test_entropy_where_a_population_lacks_a_level():
    @catpy.response_function("margin")
    def entropy(p):
        p[p == 0] = 1  # which must not reach catpy's own array
        return -(p * np.log(p)).sum()

    frame = {"arm": [1] * 5 + [2] * 6, "y": [1, 1, 1, 2, 2, 1, 2, 2, 3, 3, 3]}
    fit = catpy.catmod(frame, "population arm; response entropy; model y = (1 0, 0 1);")
    for i, counts in enumerate([np.array([3, 2]), np.array([1, 2, 3])]):
        p, n = counts / counts.sum(), counts.sum()
        variance = (p @ np.log(p) ** 2 - (p @ np.log(p)) ** 2) / n
        close([fit.params.iloc[i], fit.bse.iloc[i]], [-p @ np.log(p), np.sqrt(variance)])


@pytest.mark.parametrize("ordered", [True, False])
def test_a_doubtful_order_is_warned_of(ordered):
    catpy.response_function("margin", name="top", ordered=ordered)(lambda p: p[-1])
    frame = ratings(1).replace({"y1": {1: "low", 2: "medium", 3: "high"}})
    report = catpy.run("response top; model y1 = ;", {"d": frame})
    assert ("The values of top" in said(report, "warning")) == ordered


@pytest.mark.parametrize(
    ("function", "words"),
    [
        (lambda p: None, "returns None for this margin of y: [0.5, 0.5, 0. ]"),
        (lambda p: "0.5", "type str"),
        (lambda p: p[0] > 0.1, "type bool"),
        (lambda p: np.outer(p, p), "shape (3, 3)"),
        (lambda p: [], "type list"),
        (lambda p: [1, p], "type list"),
        (lambda p: p[p > 0], "a different set of values"),
        (lambda p: p @ np.log(p), "Allow for the empty cells"),
        (lambda p: p[7], "raises IndexError at line"),
        (np.max, "no usable derivative"),
    ],
)
def test_faults_in_the_function(function, words):
    catpy.response_function("margin", name="mine")(function)
    frame = {"arm": [1, 1, 2, 2, 2, 2], "y": [1, 2, 1, 2, 3, 3]}
    assert words in failure("response mine; model y = arm;", d=frame).message


@pytest.mark.parametrize("name", ["KAPPA", "mean", "log", "read", "correlation", "two words"])
def test_names_that_cannot_be_used(name):
    with pytest.raises(catpy.CatpyError, match="name="):
        catpy.response_function("margin", name=name)(np.max)


def test_misuse_of_the_decorator():
    with pytest.raises(catpy.CatpyError, match="Say what the function is of"):
        catpy.response_function(np.max)
    with pytest.raises(catpy.CatpyError, match="one argument"):
        catpy.response_function("pair", name="mine")(lambda p, scores: 0)


def test_a_later_definition_replaces_an_earlier():
    for level in (0, 2):
        catpy.response_function("margin", name="share")(lambda p, level=level: p[level])
    close(catpy.catmod({"y": [1, 2, 3, 3]}, "response share; model y = ;").params, [0.5])


RELEASED_RECIPE = """
import numpy as np

import catpy
from catpy.compiler.response import KEYWORDS, Response
from catpy.estimators.chain import ByOccasion, Chain


def top(table, scores, span):
    first = ByOccasion([np.eye(len(factor))[:, -1:] for factor in table.responses])
    names = [f"P({factor.name}={factor.labels[-1]})" for factor in table.responses]
    return Response("top", "top-level probabilities", Chain(first), len(names), names.__getitem__)


KEYWORDS["top"] = top
print(catpy.catmod({"y": [1, 2, 3, 3]}, "response top; model y = ;").params.round(2).tolist())
"""


def test_the_recipe_of_the_first_release_runs(capsys):
    exec(RELEASED_RECIPE, {})
    assert capsys.readouterr().out == "[0.5]\n"
