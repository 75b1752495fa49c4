"""The charts of probabilities and of comparisons, against the tables and the data."""

import numpy as np
import pandas as pd
import pytest
from support import ROOT, close, oracle_data, run_on

import catpy
from catpy.data.levels import Factor
from catpy.procs.inference.arrangement import is_ordered

VISITS = ROOT / "examples" / "visits.csv"
LEVELS = ["none", "mild", "moderate", "severe"]
CATMOD = """levels pain = 'none' 'mild' 'moderate' 'severe'; direct base; response clogits;
    model pain = cut arm|week base / method=pml incomplete=available;
    repeated week, cut / subject=patient;"""
GENMOD = """proc genmod; class patient arm week(ref='2'); levels pain = 'none' 'mild' 'moderate'
    'severe'; model pain = arm|week base / dist=mult; repeated subject=patient;"""


def caption(figure):
    return " ".join(figure.get_supxlabel().split())


@pytest.mark.parametrize("program", [CATMOD, GENMOD])
def test_probabilities_run_across_the_visits_with_a_line_for_each_arm(program):
    figure = catpy.run(program, {"visits": VISITS}).fits[0].plot("probabilities")
    report = catpy.run(f"{program} lsmeans arm*week / prob;", {"visits": VISITS})
    table = report.table("LevelProbabilities").sort_values(["arm", "week"], kind="stable")
    data = pd.read_csv(VISITS)
    observed = pd.crosstab([data.arm, data.week], data.pain, normalize="index")
    for axes, level in zip(figure.axes, LEVELS, strict=True):
        expected = table[table.Level == level]
        assert axes.get_title() == f"pain={level}" and axes.lines[0].get_linestyle() == "-"
        assert [label.get_text() for label in axes.get_xticklabels()] == ["2", "4", "8", "12"]
        close(np.ravel([line.get_ydata() for line in axes.lines[::2]]), expected.Estimate)
        close(np.ravel([line.get_ydata() for line in axes.lines[1::2]]), observed[level])
        bars = np.vstack([collection.get_segments() for collection in axes.collections])[..., 1]
        close(bars, expected[["LowerCL", "UpperCL"]])
    assert "Held at base=6.1" in caption(figure)


def test_prob_chooses_what_the_chart_shows():
    program = "proc logistic; class arm sex; model ill(event='1') = arm sex dose;"
    report = run_on("visits", f"{program} lsmeans sex / prob at(dose=10 arm=b);")
    (axes,) = report.fits[0].plot("probabilities").axes
    close(axes.lines[0].get_ydata(), report.table("LevelProbabilities").Estimate[::2])
    close(
        axes.lines[1].get_ydata(),
        oracle_data("visits").query("arm == 'b'").groupby("sex").ill.mean(),
    )
    assert axes.lines[0].get_linestyle() == "None"


def test_a_lone_covariate_gives_a_curve_with_the_data_in_groups():
    fit = run_on("visits", "proc logistic; model ill(event='1') = amount;").fits[0]
    curve, observed = fit.plot("probabilities").axes[0].lines
    x, p = curve.get_xydata().T
    close(np.log(p / (1 - p)), fit.params.iloc[0] + fit.params.iloc[1] * x)
    data = oracle_data("visits").dropna(subset="ill")
    lowest = data[data.amount <= data.amount.quantile(1 / 6, interpolation="lower")]
    points = observed.get_xydata()[np.isfinite(observed.get_ydata())]
    assert len(points) == 6
    close(points[0], lowest[["amount", "ill"]].mean())


def test_the_fitted_functions_hold_a_covariate_at_one_value():
    report = catpy.run(f"{CATMOD} lsmeans arm*week / at(cut=2);", {"visits": VISITS})
    figure = report.fits[0].plot("fit")
    assert len(figure.axes) == 3 and "Held at base" in caption(figure)
    lines = figure.axes[1].lines[::2]
    close(np.ravel([line.get_ydata() for line in lines]), report.table("LSMeans").Estimate)


@pytest.mark.parametrize(("factor", "style"), [("visit", "-"), ("rater", "None")])
def test_only_times_are_joined(factor, style):
    program = f"weight n; response means; model y1*y2*y3 = arm {factor}; repeated {factor} 3;"
    assert run_on("panel", program).fits[0].plot("fit").axes[0].lines[0].get_linestyle() == style


@pytest.mark.parametrize(
    ("name", "levels", "expected"),
    [
        ("visit", ["baseline", "week 2", "week 12"], True),
        ("visit", ["week 12", "week 2"], False),
        ("time", ["after", "before", "during"], False),
        ("centre", [1.0, 2.0, 3.0], False),
        ("minutes", [0.0, 15.0, 60.0], True),
        ("weekday_kind", [1.0, 2.0], False),
    ],
)
def test_an_order_needs_evidence(name, levels, expected):
    values = np.array(levels, object if isinstance(levels[0], str) else float)
    assert is_ordered(Factor(name, values, values), is_occasion=True) is expected


def drawn(figure):
    axes = figure.axes[0]
    bars = np.array(axes.collections[0].get_segments())[..., 0]
    return np.column_stack([axes.lines[0].get_xdata(), bars])


def test_the_comparisons_of_every_run_group_are_odds_ratios_on_a_logarithmic_axis():
    later = "slice arm*week / sliceby=week exp; run; compare arm / exp; run;"
    report = catpy.run(f"{CATMOD} run; {later}", {"visits": VISITS})
    figure = report.fits[0].plot("comparisons")
    close(drawn(figure)[:4], report.table("SliceDiffs")[["ExpEstimate", "LowerExp", "UpperExp"]])
    compared = report.table("LevelDifferences")[["ExpEstimate", "ExpLowerCL", "ExpUpperCL"]]
    close(drawn(figure)[4:], compared)
    axes = figure.axes[0]
    assert axes.get_xscale() == "log" and axes.get_xlabel().startswith("Odds ratio")
    assert axes.get_yticklabels()[0].get_text() == "week=2: active vs placebo"
    assert "towards severe" in caption(figure)
    assert report.render("html").count("Odds ratios, with 95% confidence limits</text>") == 2


def test_a_typed_contrast_is_not_called_an_odds_ratio():
    program = "proc logistic; class arm; model ill = arm dose; contrast 'c' arm 1 / estimate=exp;"
    report = run_on("visits", program)
    figure = report.fits[0].plot("comparisons")
    close(drawn(figure)[:3], report.table("OddsRatios").iloc[:, 1:])
    close(drawn(figure)[3:], report.table("ContrastEstimates")[["Estimate", "LowerCL", "UpperCL"]])
    assert figure.axes[0].get_xlabel().startswith("exp(Estimate)")


def test_differences_of_means_stay_on_their_own_scale():
    report = run_on("visits", "response means; model grade = arm; lsmeans arm / diff alpha=0.1;")
    figure = report.fits[0].plot("comparisons")
    close(drawn(figure), report.table("Diffs")[["Estimate", "LowerCL", "UpperCL"]])
    assert figure.axes[0].get_xscale() == "linear" and "90%" in figure.get_suptitle()


def test_a_comparison_without_an_estimate_is_drawn_as_such():
    frame = pd.DataFrame({"g": list("aabb"), "y": [0, 0, 0, 1]})
    report = catpy.run("proc logistic; class g; model y = g;", {"d": frame})
    assert "not estimable</text>" in report.render("html")


def test_a_model_with_no_parameters_is_drawn_at_even_chances():
    fit = catpy.catmod(
        VISITS, "response logits; model pain = / noint; repeated week / subject=patient;"
    )
    for axes in fit.plot("probabilities").axes:
        close(axes.lines[0].get_ydata(), [1 / 4] * 4)
