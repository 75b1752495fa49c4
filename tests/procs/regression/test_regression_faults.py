"""Ordinary inputs on which GENMOD and LOGISTIC must refuse, warn, or follow SAS's odd rule."""

import numpy as np
import pandas as pd
import pytest
from scipy import special
from support import close, failure, said

import catpy
from catpy.compiler.regression import size


def visits(subjects=60, occasions=4):
    rng, rows = np.random.default_rng(1), np.arange(subjects * occasions)
    frame = pd.DataFrame({"row": rows, "id": rows // occasions, "t": rows % occasions})
    frame = frame.assign(g=frame.id % 3, h=frame.id % 2, x=rng.random(len(rows)))
    return frame.assign(y=rng.integers(2, size=len(rows)), k=rng.integers(3, size=len(rows)))


def run(program, frame=None):
    return catpy.run(program, {"d": visits() if frame is None else frame})


def warnings(program, frame=None):
    return said(run(program, frame), "warning")


# ---- Responses that leave nothing to estimate


@pytest.mark.parametrize("options", ["dist=normal", "noscale", "dist=poisson", "link=log"])
@pytest.mark.parametrize("kind", ["ind", "exch"])
def test_gee_refuses_an_exact_fit(options, kind):
    program = f"proc genmod; model y = h / {options}; repeated subject=id / type={kind};"
    assert "fits y exactly" in failure(program, d=visits().eval("y = 0.3 + h")).message


def test_a_group_of_zeros_has_no_finite_log_mean():
    frame = visits().eval("y = (1 + x) * (g > 0)")
    program = "proc genmod; class g; model y = g / dist=normal link=log;"
    report = run(program, frame)
    assert "zero for (g=0)" in said(report, "warning")
    close(report.fits[0].params["Intercept"], np.log(frame.y[frame.g == 2].mean()))
    assert "(g=0)" in failure(f"{program} repeated subject=id / type=exch;", d=frame).message


@pytest.mark.parametrize("group", [[1, -1], [1, -2], [0, -0.001]])
@pytest.mark.parametrize("repeated", ["", "repeated subject=id;"])
def test_a_group_whose_mean_is_not_positive_has_no_log_mean(group, repeated):
    frame = {"id": [1, 2, 1, 2], "g": [1, 1, 2, 2], "y": [*group, 3, 5]}
    program = f"proc genmod; class g; model y = g / dist=normal link=log; {repeated}"
    assert "inside the model's range" in failure(program, d=frame).message


def test_noise_below_zero_does_not_stop_a_fit_of_decay():
    x = np.arange(40)
    frame = pd.DataFrame({"x": x, "y": 100 * np.exp(-x) + 1e-6 * (-1) ** x})
    close(
        run("proc genmod; model y = x / link=log;", frame).fits[0].params, [np.log(100), -1], 1e-6
    )


def test_trials_that_are_all_events_have_no_score_test():
    report = run("proc logistic; model n/n = h / link=cloglog;", visits(2).assign(n=4))
    assert "separation" in said(report, "warning")
    assert np.isnan(report.table("GlobalTests").ChiSq[1])


# ---- Ids


@pytest.mark.parametrize(
    ("program", "shape", "words"),
    [
        ("genmod; model y = x; repeated subject=id / type=un;", (10, 2000), "more correlations"),
        ("genmod; model y = x; repeated subject=id / type=un within=row;", (999, 4), "3,996 occ"),
        ("genmod; model y = x; repeated subject=id / within=id;", (9, 4), "with id=0. If"),
        ("logistic; model row = x;", (999, 4), "row has 3,996 levels"),
        ("logistic; model id = x t / link=glogit;", (80, 4), "id has 80 levels in 320 rows"),
        ("logistic; model id = x;", (100, 100), "100 parameters"),
        ("logistic; class id; model y = id x;", (600, 4), "REPEATED SUBJECT=id"),
        ("logistic; class id; model k = id / link=glogit;", (300, 4), "600 parameters"),
        ("genmod; class x; model k = x / dist=poisson;", (999, 4), "take it out of CLASS"),
        ("genmod; class id; model k = id;", (1000, 30), "1,001 parameters"),
    ],
)
def test_an_id_in_the_wrong_place_is_refused_before_the_fit(program, shape, words):
    assert words in failure(f"proc {program}", d=visits(*shape)).message


def test_a_class_effect_of_many_uneven_levels_is_fitted_after_a_note(monkeypatch):
    frame = visits(110, 30).assign(id=lambda d: d.id.clip(upper=104))
    program = "proc genmod; class id; model x = id / dist=normal;"
    work = 3300 * (1 + 106**2)
    for limit in (work - 1, work):
        monkeypatch.setattr(size, "_SLOW", limit)
        assert ("105 levels" in said(run(program, frame), "note")) == (limit < work)


def test_mdep_takes_thousands_of_occasions_and_corrw_shows_the_first():
    report = run("proc genmod; model x = ; repeated subject=id / type=mdep corrw;", visits(3, 2000))
    e = np.reshape(report.fits[0].predicted.Residual, (3, 2000))
    alpha = (e[:, 1:] * e[:, :-1]).sum() / (3 * 1999 - 1) / ((e**2).sum() / 5999)
    close(report.table("GEEWCorr").Col1, [1, alpha, *[0] * 298])
    assert "2,000 occasions" in said(report, "warning")


# ---- Labels


def test_python_tests_say_that_they_are_wald_tests():
    model = "proc genmod; class g; model k = g x / dist=poisson type3"
    fit, wald = run(f"{model};").fits[0], run(f"{model} wald;").table("Type3")
    close(fit.anova.ChiSq, wald.ChiSq)
    assert {*fit.anova.Test, *fit.contrast("x 1").Test} == {"Wald"}


def test_corrw_names_its_occasions():
    program = "proc genmod; model x = ; repeated subject=id / within=t type=un corrw;"
    table = run(program, visits().eval("t = 4 * t")).table("GEEWCorr")
    assert table.Occasion.tolist() == ["0", "4", "8", "12"]
    assert table.RowName.tolist() == ["Row1", "Row2", "Row3", "Row4"]


# ---- LOGISTIC's rules


@pytest.mark.parametrize("keyword", ["freq", "weight"])
def test_logistic_uses_its_first_weight_and_genmod_its_last(keyword):
    frame = pd.DataFrame({"y": [0, 1], "a": [3, 1], "b": [1, 5]})
    statements = f"{keyword} a; {keyword} b; model y ="
    logistic = run(f"proc logistic; {statements};", frame)
    genmod = run(f"proc genmod; {statements} / dist=bin;", frame)
    close([logistic.fits[0].params, genmod.fits[0].params], np.log([[3], [1 / 5]]))
    assert "uses the first, with a" in said(logistic, "warning")


@pytest.mark.parametrize("keyword", ["freq", "weight"])
def test_logistic_skips_a_negative_weight(keyword):
    frame = pd.DataFrame({"y": [0, 1, 1], "w": [3, -2, 1]})
    report = run(f"proc logistic; {keyword} w; model y = ;", frame)
    close(report.fits[0].params, [np.log(3)])
    assert "1 row with a negative w took no part, as in SAS; the first is row 2" in said(
        report, "warning"
    )
    assert "never negative" in failure("proc logistic; model y/w = ;", d=frame).message


@pytest.mark.parametrize("model", ["y = g x", "k = g x", "k = g x / link=glogit"])
def test_logistic_ignores_surplus_numbers(model):
    program = f"proc logistic; class g; model {model}; contrast 'c' g 1 -1"
    surplus, exact = run(f"{program} 5 x 2;"), run(f"{program} x 2;")
    close(surplus.table("Contrasts").ChiSq, exact.table("Contrasts").ChiSq)
    assert "g has 2 parameters (g[0] and g[1]), and this gives it 3" in said(surplus, "warning")
    assert not said(exact, "warning")


def test_logistic_names_the_event_in_output():
    report = run(
        """
        proc logistic data=d; model y(event='1') = x; output out=first p=p1;
        proc logistic data=first; model y = x; output out=second p=p0;
        proc logistic data=d; model y/n = x; output out=trials p=p;
        proc genmod data=d; model y = x / dist=bin; output out=genmod p=p;""",
        visits().assign(n=2),
    )
    second = report.datasets["second"]
    assert (set(second._LEVEL_), set(second._LEVEL_2)) == ({1}, {0})
    close(second.p0, 1 - second.p1)
    assert "_LEVEL_" not in [*report.datasets["trials"], *report.datasets["genmod"]]


# ---- Effects that the data cannot estimate


@pytest.mark.parametrize("procedure", ["logistic", "genmod"])
def test_a_power_lost_to_rounding_is_named_and_centring_keeps_it(procedure):
    frame = visits(10, 11).assign(year=lambda d: d.t + 2010, n=3)
    program = f"proc {procedure}; model k/n = year year*year year*year*year year*year*year*year;"
    assert "year = year - 2015;" in warnings(program, frame)
    assert not warnings(program, frame.eval("year = year - 2015"))


@pytest.mark.parametrize(
    ("classes", "effects", "words"),
    [
        ("g clinic", "g clinic(g)", "g is not fully estimable"),
        ("g clinic / param=glm", "g clinic", "g is not fully estimable"),
        ("g clinic / param=glm", "g clinic / noint", "g is not fully estimable"),
        ("g clinic / param=ref", "g clinic", "g is not fully estimable"),
        ("g clinic / param=glm", "clinic g", "g is left out"),
        ("g / param=glm", "g x twice", "twice is left out"),
    ],
)
@pytest.mark.parametrize("link", ["logit", "glogit"])
def test_confounded_effects_are_named(classes, effects, words, link):
    frame = visits().assign(clinic=lambda d: d.id % 6, twice=lambda d: 2 * d.x)
    options = f"{'' if '/' in effects else '/'} link={link}"
    model = f"{'k' if link == 'glogit' else 'y'} = {effects} {options}"
    assert words in warnings(f"proc logistic; class {classes}; model {model};", frame)


@pytest.mark.parametrize("effects", ["g|h|x", "g clinic(g)", "g*h g*t", "g h / noint", "x(g)"])
def test_sound_models_with_redundant_parameters_are_quiet(effects):
    frame = visits().assign(clinic=lambda d: d.id % 6)
    assert not warnings(f"proc genmod; class g h t clinic; model k = {effects};", frame)


@pytest.mark.parametrize(
    "statements",
    [
        "genmod; model k = g; estimate 'c' g 1 -1",
        "genmod; model k = g; contrast 'c' g 1 -1",
        "logistic; model y = g; contrast 'c' g 1",
    ],
)
def test_numbers_that_meet_other_levels_under_by(statements):
    frame, program = visits().sort_values("h"), f"proc {statements}; class g; by h;"
    assert "g in BY group h=1" in warnings(program, frame.query("h == 0 or g > 0"))
    assert not warnings(program, frame)


# ---- Means out of range


@pytest.mark.parametrize(
    ("model", "x", "words"),
    [
        ("y/n = x / link=identity", 9, "outside 0 to 1 in 1 row: in row 3 it is 2."),
        ("y/n = x / link=log", 4, "in row 3 it is 3.2."),
        ("y = x / dist=poisson link=identity", -3, "under 0 in 1 row: in row 3 it is -4."),
    ],
)
def test_a_prediction_out_of_range(model, x, words):
    frame = pd.DataFrame({"x": [0, 1, x], "y": [2, 4, np.nan], "n": 10})
    program = f"proc genmod; model {model}; output out=o p=p;"
    assert words in warnings(program, frame)
    assert not warnings(program, frame.assign(x=[0, 1, 0.5]))


def test_a_linear_probability_out_of_range():
    frame = pd.DataFrame({"x": [0, 1, 2, 3], "y": [0, 0, 1, 1]})
    assert "in 2 rows: in row 1 it is -0.1." in warnings("proc genmod; model y = x;", frame)
    assert not warnings("proc genmod; model y = x;", frame.eval("y = 2 * y"))


# ---- An order that nobody chose

SEVERITY = "proc format; value sev 0='none' 1='mild' 2='severe'; run;"


@pytest.mark.parametrize("step", ["logistic; model k{} = x", "genmod; model k{} = x / dist=mult"])
def test_labels_that_sort_against_their_codes_and_the_remedy(step):
    program = f"{SEVERITY} proc {step}; format k sev.;"
    assert "mild < none < severe" in warnings(program.format(""))
    assert "k(ORDER=INTERNAL) in MODEL" in warnings(program.format(""))
    mended = run(program.format("(order=internal)"))
    close(mended.fits[0].params, run(f"proc {step.format('')};").fits[0].params)
    assert not said(mended, "warning")


def test_order_by_frequency_matters_only_to_cumulative_logits():
    frame = pd.DataFrame({"k": [1, 2, 3], "n": [10, 30, 20]})
    report = run("proc logistic order=freq; freq n; model k = ;", frame)
    close(report.fits[0].params, special.logit([3 / 6, 5 / 6]))
    assert "2 < 3 < 1" in said(report, "warning")
    assert not warnings("proc logistic order=freq; freq n; model k = / link=glogit;", frame)
    assert not warnings("proc logistic descending; freq n; model k = ;", frame)


@pytest.mark.parametrize(
    ("kind", "serial"), [("ar(1)", True), ("mdep(1)", True), ("un", False), ("exch", False)]
)
def test_visits_that_sort_as_text_and_the_remedy(kind, serial):
    frame = visits().assign(visit=lambda d: [f"week{4 * t}" for t in d.t])
    program = (
        "proc genmod; class {}; model x = ; repeated subject=id / within={} type=" + kind + ";"
    )
    words = "week0 < week12 < week4 < week8"
    assert (words in warnings(program.format("visit", "visit"), frame)) == serial
    mended = run(program.format("visit(order=data)", "visit"), frame)
    close(mended.fits[0].bse, run(program.format("t", "t"), frame).fits[0].bse)
    assert not said(mended, "warning")
