"""The examples in the manual and in examples/ run, and print what the manual shows."""

import re
import shutil
import subprocess
import sys

import pytest
from support import ROOT

import catpy
from catpy.compiler.response import KEYWORDS

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def problems(report):
    return [entry.message for entry in report.log if entry.level != "note"]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_page_shows_real_output_and_links_to_real_files(page, capsys, monkeypatch):
    for name in ("trial.csv", "visits.csv"):
        shutil.copy(ROOT / "examples" / name, ".")
    monkeypatch.setattr("catpy.compiler.response.KEYWORDS", dict(KEYWORDS))
    text, printed = page.read_text("utf-8"), ""
    for language, code in re.findall(r"^```(\w+)\n(.*?)^```", text, re.S | re.M):
        if language == "sas":
            report = catpy.run(code, {"trial": "trial.csv"})
            assert not problems(report)
            printed = "\n".join([report.render(), *map(str, report.log)])
        elif language == "python":
            exec(code, {})
            printed = capsys.readouterr().out
        elif language == "text":
            rest = iter(printed.splitlines())  # so that the order counts too
            assert all(line in rest for line in code.splitlines() if line)
    for target in re.findall(r"\]\(([^)#]+)", text):
        assert (page.parent / target).exists()


@pytest.mark.parametrize(
    "path", sorted((ROOT / "examples").glob("*.cat")), ids=lambda path: path.name
)
def test_an_example_runs(path):
    report = catpy.run(path)
    assert all(fit.converged for fit in report.fits) and (report.fits or path.stem == "tables")
    shown = ("singular", "true level") if path.name == "raters.cat" else ()
    assert all(any(words in message for words in shown) for message in problems(report))


def test_the_efficiency_study_runs():
    printed = subprocess.check_output(
        [sys.executable, ROOT / "examples/efficiency.py", "2"], text=True
    )
    assert [line.split()[-1] for line in printed.splitlines()[2:]] == ["0"] * 8


def test_the_survey_study_runs():
    printed = subprocess.check_output(
        [sys.executable, ROOT / "examples/survey_coverage.py", "1"], text=True
    )
    assert [line.count("%") for line in printed.splitlines()] == [0] + [2] * 6
