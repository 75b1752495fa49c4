"""The output formats, the plots, and the Python interface."""

import csv
import io
import json
import re
import shutil
import subprocess
import sys
from html.parser import HTMLParser
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support import DRUGS, HOMOGENEOUS, ROOT, close, ratings

import catpy

HOSTILE = [
    "<script>alert(1)</script>",
    "=1+1",
    r"$\frac{ 50% & a_b #",
    "a|b *c* [d](e)",
    "_x\x1b[2J",
]
EVERYTHING = """response clogits; model y1*y2*y3 = arm|_response_ /
    clparm corrb cov covb design freq oneway
    operators predict prob xpx; repeated visit 3; compare visit / exp adjust=holm; homogeneity;
    contrast 'c' arm 1 / estimate=both;"""


@pytest.fixture(scope="module")
def hostile():
    frame = ratings(1, 500).assign(arm=HOSTILE * 100)
    return catpy.run(
        f"title '{HOSTILE[0]}'; response means; model y1*y2 = arm; contrast '=SUM(A1)' arm 1;",
        {"d": frame},
    )


class Page(HTMLParser):
    def __init__(self, markup):
        super().__init__()
        self.tags, self.links, self.ids, self.text = [], [], [], []
        self.feed(markup)

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.links += [value for name, value in attributes if name in ("src", "href", "xlink:href")]
        self.ids += [value for name, value in attributes if name == "id"]

    def handle_data(self, data):
        self.text.append(data)


def test_html_is_self_contained_and_text_stays_text(hostile):
    page = Page(hostile.render("html"))
    assert "script" not in page.tags and page.tags.count("svg") == 3
    assert {link.removeprefix("#") for link in page.links} <= set(page.ids)
    assert set(HOSTILE[:4]) <= set(page.text) and any(
        "model y1*y2 = arm" in text for text in page.text
    )
    for shown in (hostile, hostile.fits[0], hostile.tables[1], hostile.fits[0].operators):
        assert (
            "table" in Page(shown._repr_html_()).tags
            and "script" not in Page(shown._repr_html_()).tags
        )


def test_no_csv_cell_is_a_formula(hostile):
    cells = [cell for line in csv.reader(io.StringIO(hostile.render("csv"))) for cell in line]
    assert {"'=1+1", "'=SUM(A1)"} <= set(cells) and not any(cell.startswith("=") for cell in cells)
    assert repr(float(hostile.fits[0].params.iloc[2])) in cells


def test_markup_is_escaped(hostile):
    assert r"\$\textbackslash{}frac\{ 50\% \& a\_b \#" in hostile.render("latex")
    assert r"a\|b \*c\* \[d\](e)" in hostile.render("markdown")
    assert not any("\x1b" in hostile.render(name) for name in ("text", "latex", "markdown", "html"))


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_latex_compiles_within_the_page(hostile):
    wide = catpy.run(
        EVERYTHING, {"d": ratings(2).assign(arm=["++ -- 'a'", "A LONG LABEL " * 9] * 150)}
    )
    for report in (hostile, wide):
        Path("r.tex").write_text(report.render("latex"))
        made = subprocess.run(["pdflatex", "-halt-on-error", "r.tex"], capture_output=True)
        assert made.returncode == 0 and b"Overfull" not in made.stdout


def test_text_fits_100_columns_and_says_what_it_shows():
    frame = ratings(2, 3000, levels=5).assign(
        arm=lambda f: f.arm.map({0: "short", 1: "a long label " * 9})
    )
    text = catpy.run(EVERYTHING, {"d": frame}).render()
    assert max(map(len, text.splitlines())) <= 100
    for words in ("log(P(y1>1) / P(y1<=1))", "coded 1, 0, -1", "Shortened to the first 40 of"):
        assert words in text


def test_json():
    document = json.loads(catpy.run(DRUGS + HOMOGENEOUS).render("json"))
    anova = next(table for table in document["tables"] if table["name"] == "ANOVA")
    assert document["schema"] == 1 and (anova["step"], anova["by"]) == (2, {})
    assert anova["columns"] == ["Source", "DF", "ChiSq", "ProbChiSq"]
    assert anova["rows"][2] == ["Residual", 0, None, None]
    assert set(document["log"][0]) == {"level", "message", "file", "line", "column"}


def test_display_options_show_the_right_numbers():
    frame = ratings(3)
    fit = catpy.catmod(frame, EVERYTHING)
    table = fit.summary().table
    close(table("XPX").iloc[:, 1:], np.linalg.inv(fit.cov_params()))
    close(table("CorrB").iloc[:, 2:], fit.cov_params() / np.outer(fit.bse, fit.bse))
    close(table("Estimates").UpperCL, fit.params + 1.959963985 * fit.bse)
    close(
        table("ResponseFreqs").iloc[:, 1:], pd.crosstab(frame.arm, [frame.y1, frame.y2, frame.y3])
    )
    close(table("ResponseProbs").iloc[:, 1:].sum(axis=1), [1, 1])
    close(table("ResponseCov").iloc[:, 3:], fit.operators.V_F)
    close(table("ResponseDesign").iloc[:, 3:], fit.operators.X)


@pytest.mark.parametrize(
    ("options", "absent"),
    [("noprofile", "PopProfiles"), ("noparm", "Estimates"), ("noprint", "ANOVA"),
     ("itprint noiter", "MaxLikelihood"), ("design nodesign", "ResponseDesign"),
     ("design noresponse", "ResponseMatrix")],
)  # fmt: skip
def test_options_that_hide_tables(options, absent):
    def names(given):
        return {
            t.name
            for t in catpy.run(f"{DRUGS} model a*b = _response_ / {given}; loglin a b;").tables
        }

    assert absent in names(options.rpartition(" ")[0]) - names(options)


def test_a_variable_may_share_a_name_with_a_column():
    table = catpy.run(
        "model response = sample;", {"d": {"response": [1, 2, 1, 2], "sample": [5, 5, 6, 6]}}
    ).table
    assert table("PopProfiles").to_dict("list") == {
        "Sample": [1, 2],
        "sample_": [5, 6],
        "SampleSize": [2, 2],
    }


def test_plots_draw_the_fit():
    fit = catpy.run(ROOT / "examples/longitudinal.cat").fits[0]
    drawn = [line.get_ydata() for line in fit.plot().axes[0].lines]
    close(np.concatenate(drawn[::2]), fit.predicted.PredFunction)
    close(np.concatenate(drawn[1::2]), fit.predicted.ObsFunction)
    close(fit.plot("estimates").axes[0].lines[0].get_xdata(), fit.params)
    assert fit.plot("margins").axes[0].patches[0].get_height() == 41 / 80
    loglinear = catpy.run(ROOT / "examples/loglinear.cat").fits[1]
    cells = loglinear.summary().table("PredictedFreqs")
    close(
        np.sort(loglinear.plot().axes[0].lines[-1].get_ydata()),
        np.sort(cells.Residual / cells.PredFreq**0.5),
    )


def test_infinite_estimates_can_be_plotted():
    frame = ratings(5).assign(y=lambda f: (f.age > 45) * 1, z=lambda f: f.y1.where(f.arm == 0, 1))
    report = catpy.run("direct age; model y = age arm; run; model z = age arm;", {"d": frame})
    assert "(infinite)" in report.render("html")


def test_a_missing_extra_is_one_line(hostile, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    with pytest.raises(catpy.CatpyError, match=r"pip install matplotlib$"):
        hostile.fits[0].plot()
    assert re.search("Plotting needs", hostile.render("html"))


def test_python_calls_neither_print_nor_change_the_frame(capsys):
    frame = ratings(4)
    before = frame.copy()
    report = catpy.run("data d; set d; y1 = 1; run; proc sort; by age; run;", {"d": frame})
    pd.testing.assert_frame_equal(frame, before)
    assert capsys.readouterr() == ("", "") and set(report.datasets["d"].y1) == {1}


@pytest.mark.parametrize(
    "call",
    [
        lambda fit: fit.contrast([1, 2]),
        lambda fit: fit.contrast("nothing 1"),
        lambda fit: fit.conf_int(95),
        lambda fit: fit.plot("pie"),
        lambda fit: fit.summary().table("ANOVA", 0),
        lambda fit: fit.summary().render("pdf"),
        lambda fit: fit.summary().save("report.pdf"),
        lambda fit: catpy.run("model y = ;", {"d": 3}),
        lambda fit: catpy.catmod("model y = ;", ratings(1)),
        lambda fit: catpy.catmod({"y": [1, 2, np.inf]}, "response means; model y = ;"),
        lambda fit: catpy.catmod(ratings(1), "title 'no model';"),
    ],
)
def test_a_wrong_call_raises_the_one_exception(call):
    with pytest.raises(catpy.CatpyError):
        call(catpy.run(DRUGS + HOMOGENEOUS).fits[0])


def test_a_forest_plot_says_which_function_each_estimate_is_for():
    program = "response clogits; model y1*y2 = arm _response_; repeated visit 2;"
    axes = catpy.catmod(ratings(1), program).plot("estimates").axes[0]
    assert axes.get_yticklabels()[1].get_text() == "arm[0]: log(P(Y>2) / P(Y<=2))"
