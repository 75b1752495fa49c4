"""The regression compiler alone: small data to arrays that can be written out by hand."""

import numpy as np
import pytest
from support import close

from catpy.compiler.coding import Coding
from catpy.compiler.regression.model import compile_models
from catpy.compiler.regression.request import ClassVariable, RegressionRequest
from catpy.compiler.regression.response import (
    BinaryResponse,
    CategoricalRequest,
    EventsTrials,
    MeasuredResponse,
)
from catpy.compiler.regression.rows import Ordering
from catpy.compiler.regression.subjects import SubjectRequest
from catpy.core.errors import CatpyError
from catpy.core.log import Log
from catpy.core.source import Source
from catpy.data.column import Column
from catpy.data.dataset import Memory
from catpy.data.formats import Formats
from catpy.data.levels import Order
from catpy.estimators.gee.correlation import Autoregressive, Exchangeable
from catpy.estimators.likelihood import links
from catpy.estimators.likelihood.distributions import Binomial, MultinomialDistribution, Poisson
from catpy.syntax.nodes import Name, String
from catpy.syntax.parser import parse
from catpy.syntax.statement import Statement

NAN, SPAN = np.nan, Source.of_text("x", "<test>").whole
BINOMIAL, POISSON = Binomial(links.LogitLink()), Poisson(links.LogLink())
ORDINAL = MultinomialDistribution(links.CumulativeLogitLink())
NOMINAL = MultinomialDistribution(links.GeneralizedLogitLink())
GLM = ClassVariable()


def statement(text):
    source = Source.of_text(text, "<test>")
    return parse(Statement.of(source.text, source.whole), "regression", "PROC GENMOD")


def name(text):
    return Name(SPAN, text)


def level(text):
    return String(SPAN, text)


def levels(distribution, event=None, **ordering):
    return CategoricalRequest(name("y"), distribution, Ordering(**ordering), event)


def groups(text, data, response=None, log=None, **more):
    columns = {key: Column.of(v, character=isinstance(v[0], str)) for key, v in data.items()}
    response = response or MeasuredResponse(name("y"), POISSON)
    request = RegressionRequest(statement=statement(f"model {text}"), response=response, **more)
    models = compile_models(request, Memory("d", columns), Formats(Log()), log or Log())
    return [group.compile() for group in models]


def compiled(*arguments, **more):
    return groups(*arguments, **more)[0]


def test_rows_that_lack_a_value_or_count_for_nothing_are_left_out_and_counted():
    data = {
        "y": [1, NAN, 3, 4, 5, 6],
        "x": [7, 8, NAN, 9, 10, 11],
        "f": [2.9, 1, 1, 0.5, 1, 3],
        "w": [0.5, 1, 1, 1, 0, 2],
    }
    log = Log()
    model = compiled("y = x", data, log=log, freq=name("f"), weight=name("w"), offset=name("x"))
    assert model.rows.index.tolist() == model.positions.tolist() == [0, 5]
    close([model.data.y[:, 0], model.data.freq, model.data.weight], [[1, 6], [2, 3], [0.5, 2]])
    close(model.glm.design.offset, [[7], [11]])
    starts = ["2 rows had a missing value of y or x", "FREQ drops", "1 row with f", "1 row with w"]
    assert all(map(str.startswith, [entry.message for entry in log.entries], starts))


def test_events_and_trials_become_proportions():
    response = EventsTrials(name("y"), name("n"), BINOMIAL)
    model = compiled("y/n = ", {"y": [1, 0, 6], "n": [4, 0, 6]}, response)
    close([model.data.y[:, 0], model.data.trials], [[0.25, 1], [4, 6]])
    assert model.response_name == "y/n"
    with pytest.raises(CatpyError, match="but it is 7 in row 2"):
        compiled("y/n = ", {"y": [1, 7], "n": [4, 6]}, response)


@pytest.mark.parametrize(
    ("response", "event"),
    [
        (levels(BINOMIAL), "no"),
        (levels(BINOMIAL, descending=True), "yes"),
        (levels(BINOMIAL, level("yes")), "yes"),
        (levels(BINOMIAL, name("last"), descending=True), "no"),
        (levels(BINOMIAL, ref=name("first")), "yes"),
        (levels(ORDINAL, order=Order.DATA), "yes"),
        (levels(NOMINAL, order=Order.FREQ), "yes"),
    ],
)
def test_the_event_of_a_binary_response(response, event):
    y = ["yes", "no", "yes"]
    model = compiled("y = ", {"y": y}, response)
    assert isinstance(model.response, BinaryResponse) and model.distribution == BINOMIAL
    assert model.response.factor.labels[0] == event
    close(model.data.y[:, 0], [value == event for value in y])


def test_cumulative_logits_share_their_slopes():
    model = compiled("y = x", {"y": [3, 1, 2], "x": [5, 6, 7]}, levels(ORDINAL))
    assert model.logits == ["1", "2"]
    close(model.data.y, np.eye(3)[[2, 0, 1]])
    close(model.design.X[0], [[1, 0, 5], [0, 1, 5]])


def test_generalized_logits_have_their_own_slopes_and_any_reference():
    model = compiled("y = x", {"y": [3, 1, 2], "x": [5, 6, 7]}, levels(NOMINAL, ref=level("1")))
    assert model.logits == ["2", "3"]
    close(model.data.y, np.eye(3)[[1, 2, 0]])
    close(model.design.X[0], [[1, 0, 5, 0], [0, 1, 0, 5]])


@pytest.mark.parametrize(
    ("y", "response", "more", "words"),
    [
        ([1, 1], levels(BINOMIAL), {}, "always 1"),
        ([1, 2, 3], levels(BINOMIAL), {}, r"3 levels \(1, 2 and 3\)"),
        ([1, 2, 3], levels(ORDINAL, level("1")), {}, "binary response has two"),
        ([1, 2, 3], levels(ORDINAL, ref=level("1")), {}, "break the order"),
        ([1, 2, 3], levels(ORDINAL), {"noint": SPAN}, "needs its intercepts"),
        (list(range(101)), levels(NOMINAL), {}, "101 levels"),
        ([1, -2], None, {}, "a count for DIST=POISSON, but it is -2 in row 2"),
        (["a"], None, {}, "is text"),
        ([NAN], None, {}, "no usable row"),
    ],
)
def test_responses_that_are_refused(y, response, more, words):
    with pytest.raises(CatpyError, match=words):
        compiled("y = ", {"y": y}, response, **more)


@pytest.mark.parametrize(
    ("variable", "labels", "columns"),
    [
        (GLM, "abc", np.eye(3)),
        (ClassVariable(Ordering(ref=name("last"))), "abc", np.eye(3)),
        (ClassVariable(Ordering(ref=level("a"))), "bca", [[0, 0, 1], [1, 0, 0], [0, 1, 0]]),
        (ClassVariable(coding=Coding.EFFECT), "ab", [[1, 0], [0, 1], [-1, -1]]),
        (ClassVariable(Ordering(ref=level("b")), Coding.REFERENCE), "ac", [[1, 0], [0, 0], [0, 1]]),
    ],
)
def test_codings(variable, labels, columns):
    data = {"y": [1, 2, 3], "g": list("abc")}
    design = compiled("y = g", data, classes={"g": variable}, noint=SPAN).design
    assert design.labels == [f"g[{label}]" for label in labels]
    close(design.X[:, 0], columns)


def test_rows_without_a_response_have_a_design_unless_their_levels_are_new():
    data = {"y": [1, 2, NAN, NAN, NAN], "g": [2, 3, 3, 1, 2], "x": [5, 6, 7, 8, NAN]}
    X, offset = compiled("y = g x", data, classes={"g": GLM}, offset=name("x")).design_of_all_rows()
    close(X[:, 0], [[1, 1, 0, 5], [1, 0, 1, 6], [1, 0, 1, 7], [NAN] * 4, [NAN] * 4])
    close(offset, data["x"])


def test_a_contrast_is_spread_over_an_interaction_only_if_it_has_every_cell():
    data, rows = {"y": [1] * 4, "g": [1, 1, 2, 2]}, statement("contrast 'c' g 2 -2").rows
    full, lacking = (
        compiled("y = g|h", data | {"h": h}, classes={"g": GLM, "h": GLM})
        for h in ([1, 2, 1, 2], [1, 2, 1, 1])
    )
    close(full.contrast_matrix(rows), [[0, 2, -2, 0, 0, 1, 1, -1, -1]])
    close(lacking.contrast_matrix(rows), [[0, 2, -2, 0, 0, 0, 0, 0]])
    close(full.type3["g"] / full.type3["g"][0, 5], full.contrast_matrix(rows))


def test_each_by_group_has_its_own_rows_and_levels():
    data = {"y": [1, 2, 3, 4], "g": [1, 2, 2, 3], "site": [1, 1, 2, 2]}
    _, second = groups("y = g", data, classes={"g": GLM}, by=statement("by site"))
    assert (second.by, second.design.labels) == ({"site": 2}, ["Intercept", "g[2]", "g[3]"])
    assert (second.rows.index.tolist(), second.positions.tolist()) == ([2, 3], [0, 1])


VISITS = {
    "id": [9, 4, 9, 4, 9, 2],
    "t": [30, 20, 10, 30, 20, 10],
    "y": [1, 2, NAN, 4, 5, NAN],
    "f": [3, 2, 3, 2, 3, 1],
}


@pytest.mark.parametrize(
    ("within", "y", "occasion"),
    [("t", [2, 4, 5, 1], [1, 2, 1, 2]), (None, [2, 4, 1, 5], [0, 1, 0, 2])],
)
def test_rows_are_sorted_into_clusters_and_a_missing_response_leaves_a_gap(within, y, occasion):
    model = compiled("y = t", VISITS, freq=name("f"), offset=name("t"), needed=["id"])
    clustered = SubjectRequest(["id"], within, Autoregressive(), SPAN).compile(model, Log())
    model, clusters = clustered.model, clustered.clusters
    close([model.data.y[:, 0], model.rows.values("y"), clusters.occasion], [y, y, occasion])
    close([model.design.X[:, 0, 1], model.offset], [model.rows.values("t")] * 2)
    assert (clusters.groups.of.tolist(), clusters.copies.tolist()) == ([0, 0, 1, 1], [2, 3])


def test_a_missing_subject_joins_no_other():
    data = {"y": [1, 2, 3, 4, 5], "a": [1, 1, 2, 2, 1], "b": [1, 2, NAN, 1, 2]}
    request = SubjectRequest(["a", "b"], None, Exchangeable(), SPAN)
    clusters = request.compile(compiled("y = ", data, needed=["a", "b"]), Log()).clusters
    assert (clusters.groups.sizes.tolist(), clusters.occasion.tolist()) == ([1, 2, 1], [0, 0, 1, 0])


@pytest.mark.parametrize(
    ("within", "freq", "words"),
    [("f", None, "two rows with id=4, f=2"), (None, "t", "within id=4")],
)
def test_clusters_that_are_refused(within, freq, words):
    model = compiled("y = ", VISITS, freq=freq and name(freq), needed=["id", "f"])
    with pytest.raises(CatpyError, match=words):
        SubjectRequest(["id"], within, Exchangeable(), SPAN).compile(model, Log())
