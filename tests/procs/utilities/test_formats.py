"""PROC FORMAT."""

import pytest
from support import failure, made


def formatted(definition, values):
    name = definition.split()[0]
    rows = "".join(f"x = put({value}, {name}.); output;" for value in values)
    program = f"proc format; value {definition}; run; data out; length x $ 20; {rows} run;"
    return made(f"%let arm = b; %let code = 07; %let word = Treated; {program}")["x"]


@pytest.mark.parametrize(
    ("definition", "values", "labels"),
    [
        ("$f &arm, c = 'T' other = 'C'", ["'a'", "'b'", "'c'"], ["C", "T", "T"]),
        ("$f &code = &word other = &code", ["'07'", "'7'"], ["Treated", "07"]),
        ("$f x&arm = one y, z = two", ["'xb'", "'z'"], ["one", "two"]),
        ("f low-&code = a &code - high = b", [7, 8], ["a", "b"]),
        ("f .a-.z = 'b' .R = 'a' . = 'c' low-0 = 'd'", [".r", ".d", ".", -1], list("abcd")),
        ("f 5-9 = 'b' 1-5 = 'a' 9<-high = 'c'", [5, 9, 10], ["a", "b", "c"]),
    ],
)
def test_labels(definition, values, labels):
    assert formatted(definition, values) == labels


@pytest.mark.parametrize(
    ("definition", "words"),
    [
        ("$f a = very good b = bad", "several words"),
        ("$f a = &two b = bad", "several words"),
        ("f 1 = 'a' 1.0 = 'b'", "label already"),
        ("f .r = 'a' .R = 'b'", "label already"),
        ("f low-5 = 'a' 4-6 = 'b'", "overlaps"),
        ("f .a-.m = 'a' .c-.z = 'b'", "overlaps"),
        ("f 5-1 = 'a'", "lower end"),
        ("f .z-.a = 'a'", "lower end"),
        ("f x = 'a'", "start its name with $"),
        ("f1 1 = 'a'", "end in a digit"),
    ],
)
def test_mistakes(definition, words):
    assert words in failure(f"%let two = very good; proc format; value {definition}; run;").message
