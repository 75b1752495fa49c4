import numpy as np
import pytest

from catpy.core.log import Log
from catpy.data import missing
from catpy.data.column import Column
from catpy.data.dataset import Variable
from catpy.data.formats import Format, Formats
from catpy.data.levels import Order, classify
from catpy.data.order import check_order


def levels(values, order=Order.INTERNAL, weight=None, format=None):
    column = Column.of(values, character=isinstance(values[0], str))
    return classify(column, Variable("y", format=format), Formats(Log()), order, weight)


@pytest.mark.parametrize(
    ("order", "labels"),
    [
        (Order.INTERNAL, "2 5 10"),
        (Order.FORMATTED, "2 5 10"),
        (Order.DATA, "10 2 5"),
        (Order.FREQ, "5 10 2"),
    ],
)
def test_each_order(order, labels):
    values = [10, 2, np.nan, 5, 2, missing.from_letter("R")]
    codes, factor = levels(values, order, np.array([2, 1, 9, 3, 1, 9]), format=Format("", 4))
    assert factor.labels == labels.split()
    assert list(map(factor.label, codes)) == ["10", "2", ".", "5", "2", "."]


def test_a_format_pools_what_it_prints_alike():
    codes, factor = levels([1.2, 2.4, 0.9], format=Format("", 4))
    assert (codes.tolist(), factor.values.tolist(), factor.merged) == ([0, 1, 0], [0.9, 2.4], True)


def test_rounding_error_makes_no_level():
    assert levels([0.1 + 0.2, 0.3, 0.4])[1].labels == ["0.3", "0.4"]


def test_a_declared_order_takes_the_place_of_sorting():
    assert levels(["b", "c", "a"], order=Order.FORMATTED)[1].labels == ["a", "b", "c"]
    column = Column.of(["b", "c", "a"], character=True)
    declared = Variable("y", order=("c", "a", "b"))
    factor = classify(column, declared, Formats(Log()), Order.FORMATTED)[1]
    assert factor.labels == ["c", "a", "b"]


def is_doubted(values, order=Order.INTERNAL):
    log = Log()
    check_order(levels(values, order)[1], Variable("y"), order, "The scores", log, None)
    return bool(log.entries)


@pytest.mark.parametrize(
    "labels",
    [
        "none|mild|severe",
        "low|medium|high",
        "week1|week2|week10",
        "H|M|L",
        "5-9|10-19|20+",
        "<20|20-39|40+",
        "1 week|2 weeks|3 months",
        "01/15/2020|02/15/2020|12/01/2019",
        "01JAN2020|01FEB2020|01MAR2020",
        "Jan|Feb|Mar",
        "cold|warm|hot",
    ],
)
def test_text_that_sorts_out_of_its_scale_is_doubted(labels):
    assert is_doubted(labels.split("|"))


@pytest.mark.parametrize(
    "labels",
    [
        "mild|moderate|severe",
        "week1|week2|week3",
        "baseline|week 01|week 12",
        "1 none|2 mild|3 severe",
        "a) none|b) mild|c) severe",
        "I|II|III|IV",
        "2019-12-01|2020-01-15|2020-02-15",
        "no|yes",
    ],
)
def test_text_that_shows_its_own_order_is_not(labels):
    assert not is_doubted(labels.split("|"))


def test_the_order_of_the_data_is_trusted_unless_the_values_speak_against_it():
    assert not is_doubted(["cold", "warm", "hot"], Order.DATA)
    assert not is_doubted([3, 2, 1], Order.DATA)
    assert is_doubted([2, 1, 3], Order.DATA)
    assert is_doubted(["mild", "none", "severe"], Order.DATA)
