"""Formats. Expected values are worked by hand from SAS's rules."""

import pytest
from support import made

import catpy
from catpy.data import missing
from catpy.data.formats import Format, Labels, Range


def test_formats_group_and_order_levels():
    program = """proc format; value size low-<2 = 'small' 2-3 = 'mid' other = 'big'; run;
        proc catmod order={}; format y size.; model y = / oneway;"""
    for order, expected in (
        ("internal", {"small": 1, "mid": 3, "big": 2}),
        ("formatted", {"big": 2, "mid": 3, "small": 1}),
    ):
        table = catpy.run(program.format(order), {"d": {"y": [9, 2, 3, 1.9, 2, 4]}}).table(
            "OneWayFreqs"
        )
        assert list(zip(table.Value, table.Frequency, strict=True)) == list(expected.items())


def test_formats_have_a_fuzz_and_keep_numbers_in_order():
    start = "proc format; value f 0 = 00 0.1-0.3 = 'in' other = 'out';"
    step = "data out; do x = .1 + .2, .1 + .2 - .3; k = put(x, f.); output; end;"
    assert made(start + step)["k"] == ["in", "00"]
    start = "proc format; value f 0<-<.001 = 'tiny' 0.3333333333333333-1 = 'third';"
    step = "data out; do x = 1e-20, 1 / 3; k = put(x, f.); output; end;"
    assert made(start + step)["k"] == ["tiny", "third"]
    report = catpy.run("proc logistic; format y 3.; model y = ;", {"d": {"y": [10, 2, 5]}})
    assert report.table("ResponseProfile").Outcome.tolist() == ["2", "5", "10"]


@pytest.mark.parametrize(
    ("low", "high", "is_open", "expected"),
    [
        (".", ".", False, "."),
        ("R", "R", False, "R"),
        ("A", "Z", False, "ARZ"),
        ("_", "Z", True, ".AR"),
        ("R", "5", False, "RZ15"),
        ("Z", None, False, "Z159"),
        (None, "5", False, "15"),
    ],
)
def test_ranges_tell_missing_values_apart(low, high, is_open, expected):
    def value(word):
        return word and (float(word) if word.isdigit() else missing.from_letter(word))

    write = Format("f", labels=Labels((Range(value(low), value(high), "in", is_open, is_open),)))
    texts = [write(value(word)) for word in "_.ARZ159"]
    assert texts == ["in" if word in expected else word for word in "_.ARZ159"]
