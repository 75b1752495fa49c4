"""What LSMEANS and SLICE refuse, and SAS's ways of writing AT."""

import pytest
from support import close, failure, oracle_data, run_on

LOGITS = "proc logistic; class arm sex; model ill = arm|sex dose;"
ORDINAL = "response clogits; model grade = _response_ arm;"
MEANS = "response means; model grade = arm;"


@pytest.mark.parametrize(
    ("program", "words"),
    [
        ("model arm*sex = _response_; loglin arm sex; lsmeans arm;", "log-linear"),
        ("population sex; model ill = (1 0, 1 1); lsmeans sex;", "typed design"),
        (f"{MEANS} lsmeans arm / exp;", "not logarithms"),
        (f"{MEANS} lsmeans arm / oddsratio;", "not logits"),
        (f"{MEANS} lsmeans arm / ilink;", "ILINK"),
        (f"{MEANS} lsmeans arm / prob;", "which means do not"),
        ("model grade = arm; lsmeans arm / ilink;", "use PROB"),
        (f"{ORDINAL} lsmeans arm / ilink;", "averaged over the cuts"),
        (f"{ORDINAL} lsmeans _response_ / prob;", "every value of _RESPONSE_"),
        ("response clogits; model ill*grade = arm; lsmeans arm / prob;", "level"),
        ("proc logistic; class arm; model grade = arm; lsmeans arm / ilink;", "use PROB"),
        ("proc logistic; class arm; model ill = arm / link=probit; lsmeans arm / exp;", "probits"),
        ("proc genmod; class arm; model count = arm / d=p; lsmeans arm / oddsratio;", "use EXP"),
        ("proc genmod; class arm; model count = arm / d=p; lsmeans arm / prob;", "use ILINK"),
        (f"{LOGITS} lsmeans dose;", "AT(dose="),
        (f"{LOGITS} lsmeans visit;", "not a predictor"),
        (f"{LOGITS} lsmeans arm*arm;", "twice"),
        (f"{LOGITS} lsmeans arm / adjust=tukey;", "HOLM or BONFERRONI, not tukey"),
        (f"{LOGITS} lsmeans arm / om;", "does not support the option OM"),
        (f"{LOGITS} lsmeans arm / diff=control;", "not control"),
        (f"{LOGITS} lsmeans arm / at;", "in brackets"),
        (f"{LOGITS} lsmeans arm / at(arm='a');", "in the effect"),
        (f"{LOGITS} lsmeans arm / at(sex='x');", "no level x"),
        (f"{LOGITS} lsmeans arm / at(dose='x');", "give it a number"),
        (f"{LOGITS} slice arm / sliceby=arm;", "use LSMEANS"),
        (f"{LOGITS} slice arm*sex / sliceby=dose;", "SLICE compares"),
        ("proc logistic; class arm sex; model ill = arm sex(arm); lsmeans sex;", "sex(arm)"),
    ],
)
def test_refusals(program, words):
    assert words in failure(program, d=oracle_data("visits")).message


@pytest.mark.parametrize(
    ("as_in_sas", "same"),
    [("at dose=10", "at(dose=10)"), ("at means", "")],
)
def test_at_may_be_written_as_in_sas(as_in_sas, same):
    report = run_on("visits", f"{LOGITS} lsmeans arm / {as_in_sas}; lsmeans arm / {same};")
    close(report.table("LSMeans").Estimate, report.table("LSMeans", nth=2).Estimate)
