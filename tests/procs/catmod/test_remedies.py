"""Every change of options that a message offers is typed as a user would, and must then run."""

import itertools
import re

import numpy as np
import pytest
from support import failure, ratings, said, tied

import catpy
from catpy.compiler.catmod import remedies
from catpy.compiler.catmod.remedies import Adviser
from catpy.procs.catmod import procedure

OPTION = r"(?:(?:METHOD|INCOMPLETE|COVEST|ADDCELL|SMOOTH)=[\w.]*\w|SMOOTH)"
NAMES = r"[A-Z]+(?:(?:, | and )[A-Z]{2,})*"
OFFER = re.compile(
    rf"[Uu]se ({OPTION}(?: {OPTION})*)(?: without ({NAMES}))?|[Rr]emove ({NAMES})[.;]"
)
OPTIONS = [
    *["", "smooth", "ml", "covest=jackknife", "addcell=0.1", "covest=sandwich", "method=ml"],
    *["method=pml", "method=pml covest=fulljackknife", "method=pwls", "method=pml smooth"],
    *["incomplete=em", "incomplete=patterns", "incomplete=available", "incomplete=weighted"],
    *["incomplete=patterns smooth", "incomplete=em method=pml", "incomplete=available addcell=1"],
    *["incomplete=weighted wls", "incomplete=weighted covest=naive"],
]


def followed(options, offer):
    """The options after an offer has been taken."""
    added, *removed = offer
    gone = {word.split("=")[0] for word in f"{added} {' '.join(removed)}".replace(",", "").split()}
    kept = [option for option in options.split() if option.split("=")[0].upper() not in gone]
    return " ".join([*kept, added])


def sparse_study(seed):
    """A small table with some drop-out, and a program that lacks only MODEL's options."""
    rng = np.random.default_rng(seed)
    occasions = rng.integers(2, 5)
    frame = ratings(seed, rng.choice([7, 16, 40]), occasions, rng.integers(2, 5))
    names = list(frame.columns[:occasions])
    leaves = rng.integers(1, 2 * occasions + 1, (len(frame), 1))
    frame[names] = frame[names].mask(np.arange(occasions) >= leaves)
    function = rng.choice(["marginals", "logits", "clogits", "clogits", "means", "joint"])
    effects = rng.choice(["arm", "arm time", "arm|time"]) if function != "joint" else "arm"
    repeated = f"repeated time {occasions};" if "time" in effects else ""
    return frame, f"response {function}; model {'*'.join(names)} = {effects} / {{}}; {repeated}"


def log_of(program, frame):
    try:
        return catpy.run(program, {"d": frame}).log
    except catpy.CatpyError as error:
        return error.report.log


def test_every_offer_runs(studies=42):
    offered = set()
    for seed, options in zip(range(studies), itertools.cycle(OPTIONS)):
        frame, program = sparse_study(seed)
        messages = " ".join(entry.message for entry in log_of(program.format(options), frame))
        assert "fault of its own" not in messages
        assert len(re.findall("use [^;.]*=AVAILABLE", messages, re.I)) <= messages.count("complet")
        for offer in set(OFFER.findall(messages)):
            report = catpy.run(program.format(followed(options, offer)), {"d": frame})
            assert all(fit.converged for fit in report.fits)
            offered.add(offer[0])
    assert {"SMOOTH", "METHOD=PML", "METHOD=ML", "METHOD=PML INCOMPLETE=WEIGHTED"} <= offered


def test_pml_is_offered_only_where_it_has_an_estimate():
    program = "response logits; model y1*y2*y3 = arm;"
    assert "use METHOD=PML; or use SMOOTH" in failure(program, d=tied(1)).message
    frame = ratings(1)
    frame.loc[frame.arm == 1, "y2"] = frame.y2.clip(upper=2)
    program = "response marginals; model y1*y2*y3 = arm / {};"
    assert "Use METHOD=ML;" in failure(program.format("method=pml"), d=frame).message
    message = failure(program.format(""), d=frame).message
    assert "PML" not in message and "use METHOD=ML" in message


def test_available_comes_with_its_assumption_and_after_weighted():
    frame = ratings(2, 80, 5, 4)
    frame.loc[::3, ["y3", "y4", "y5"]] = np.nan
    program = "response clogits; model y1*y2*y3*y4*y5 = / incomplete=em;"
    assert re.search(
        r"METHOD=PML INCOMPLETE=WEIGHTED .*=AVAILABLE \(which assumes responses missing completely",
        failure(program, d=frame).message,
    )


def test_a_sound_analysis_runs_no_trial(monkeypatch):
    monkeypatch.setattr(procedure, "can_fit", pytest.fail)
    report = catpy.run("response marginals; model y1*y2 = arm;", {"d": ratings(3)})
    assert not said(report, "warning")


def test_only_the_first_way_that_works_is_offered():
    def needs_the_sandwich(options):
        return {option.name.key for option in options} == {"method", "covest"}

    advice = Adviser((), None, needs_the_sandwich).advice
    assert advice(remedies.PML, remedies.SMOOTH, otherwise="pool levels") == (
        "Use METHOD=PML COVEST=SANDWICH; or pool levels."
    )
    assert advice(remedies.SMOOTH) == ""


def test_long_data_that_loses_subjects_is_offered_both_ways_to_keep_them():
    rows = ratings(4).reset_index(names="id").melt("id", ["y1", "y2", "y3"], "visit", "y")
    program = "response clogits; model y = visit cut; repeated visit, cut / subject=id;"
    warning = said(catpy.run(program, {"d": rows[:-50]}), "warning")
    assert re.search("=WEIGHTED .*=AVAILABLE .which assumes .*=DROP", warning)
