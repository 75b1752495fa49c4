"""Programs end in a report or a CatpyError, never in a fault of catpy's own or a hang.

Some are mutations of sound programs, and the others are valid but odd, and run on degenerate data.
CATPY_FUZZ=500 makes that many rounds of 50 programs of each kind, in place of the quick sample.
"""

import contextlib
import json
import os
import random
import re

import pytest
from odd_programs import Writer, degenerate_data
from support import DRUGS, ROOT, ratings

import catpy
from catpy.core import limits
from catpy.frontends.repl.topics import TOPICS

PROGRAMS = [example for _, example in TOPICS.values()] + [
    DRUGS * ("drugs" in program) + program
    for program in (ROOT / "tests/fuzz_seeds.sas").read_text().split("\n\n")
]
TOKEN = re.compile(r"\s+|\w+|.")
ODD = [
    "0",
    "-1",
    "1e308",
    "1e-300",
    "99999999",
    ".",
    "''",
    "'",
    "(",
    ")",
    "*",
    "/",
    "@",
    "%",
    "&",
    ";",
    "é",
    "\n",
    "_all_",
    "_response_",
]
WORDS = sorted({token for program in PROGRAMS for token in TOKEN.findall(program)})


def mutated(rng):
    tokens = TOKEN.findall(rng.choice(PROGRAMS))
    for _ in range(rng.choice([1, 1, 2, 4])):
        at = rng.choice([place for place, token in enumerate(tokens) if token.strip()] or [0])
        alike = [
            word
            for word in WORDS + ODD
            if word[0].isdigit() == "".join(tokens[at : at + 1]).isdigit()
        ]
        new = rng.choice(
            [
                [],
                [rng.choice(ODD)],
                [rng.choice(alike)],
                [rng.choice(tokens or ODD)],
                [*tokens[at : at + 1], " ", rng.choice(WORDS)],
            ]
        )
        tokens[at : at + 1] = new
    return "".join(tokens)


ROUNDS = range(int(os.environ.get("CATPY_FUZZ", 4)))


def report_of(program, data):
    print(repr(program))
    try:
        report = catpy.run(program, data)
    except catpy.CatpyError as error:
        report = error.report
        assert error.span is not None
    for entry in report.log:
        expected = entry.message.partition("Expected")[2]
        assert not re.search(r"\b(NAME|KEY|STRING|[LR]PAR|\w+_\w+)\b|\$END", expected)
    assert json.loads(report.render("json"))["schema"] == 1
    assert max(map(len, report.render().splitlines()), default=0) <= 100
    return report


@pytest.mark.parametrize("seed", ROUNDS)
def test_mutated_programs(seed, monkeypatch):
    monkeypatch.setattr(limits, "LOOP_PASSES", 20_000)
    monkeypatch.setattr(limits, "GENERATED_ROWS", 10_000)
    rng = random.Random(seed)
    trial = ratings(seed, rng.choice([6, 30, 120]), rho=rng.choice([0.5, 0.98]))
    trial["n"] = trial.age % 4
    for _ in range(50):
        report_of(mutated(rng), {"trial": trial})


@pytest.mark.parametrize("seed", ROUNDS)
def test_odd_programs_on_degenerate_data(seed):
    rng = random.Random(seed)
    for _ in range(5):
        data = degenerate_data(rng)
        for _ in range(10):
            for fit in report_of(Writer(rng).program(), data).fits[:1]:
                assert not (fit.bse < 0).any()
                with contextlib.suppress(catpy.CatpyError):
                    assert len(fit.predicted) and len(fit.operators.X) and fit.anova is not None
