"""Whole programs, each beside its report.

The stored report guards only the layout, since its numbers are compared with R's. After an intended
change of layout or wording, store it again: `catpy NAME.cat > NAME.txt`.
"""

from pathlib import Path

import pytest
from support import answers, same_tables

import catpy

FOLDER = Path(__file__).parent
ANSWERS = {"drugs": ["drugs"], "trial": ["genmod", "logistic"]}  # for each fit of a program
NAMES = sorted(path.stem for path in FOLDER.glob("*.cat"))


@pytest.mark.parametrize("name", NAMES)
def test_the_report_is_as_stored(name):
    stored = (FOLDER / f"{name}.txt").read_text(encoding="utf-8")
    assert catpy.run(FOLDER / f"{name}.cat").render() == stored


@pytest.mark.parametrize("name", NAMES)
def test_the_numbers_are_rs(name):
    for fit, case in zip(catpy.run(FOLDER / f"{name}.cat").fits, ANSWERS[name], strict=True):
        same_tables(fit.summary(), answers("programs", case))
