"""BY groups, RUN groups, and the choice of tables."""

from support import DRUGS, HOMOGENEOUS, close, failure, ratings, said

import catpy


def test_by_groups_equal_separate_runs():
    frame = ratings(8).sort_values("arm")
    report = catpy.run("by arm; response means / out=o; model y1*y2 = ;", {"d": frame})
    assert [fit.by for fit in report.fits] == [{"arm": 0}, {"arm": 1}]
    close(report.datasets["o"]._PRED_, frame.groupby("arm")[["y1", "y2"]].mean().to_numpy().ravel())
    assert "PROC SORT" in failure("by arm; model y1 = ;", d=ratings(8)).message


def test_run_groups():
    report = catpy.run(f"""{DRUGS} proc catmod; {HOMOGENEOUS} run;
        contrast 'a = b' drug 1 -1; run;
        response logits; response clogits; run;""")
    names = [t.name for t in report.tables if t.name in ("ANOVA", "Contrasts")]
    assert names == ["ANOVA", "Contrasts", "ANOVA", "ANOVA"]
    close(report.fits[1].params, -report.fits[2].params)


def test_an_empty_where_cancels_the_last():
    report = catpy.run(f"{DRUGS} weight n; where a = 'F'; model b = ; run; where; run;")
    assert [report.table("PopProfiles", k).SampleSize[0] for k in (1, 2)] == [28, 46]


def test_a_replaced_statement_is_ignored_with_a_warning():
    report = catpy.run(f"{DRUGS} weight n; model a*b*c = _response_; loglin a|b|c; loglin a b c;")
    assert "LOGLIN statement is ignored" in said(report, "warning")
    assert report.table("ANOVA").DF.tolist() == [1, 1, 1, 4]


def test_ods():
    report = catpy.run(f"""{DRUGS} ods select anova; ods output estimates=b;
        proc catmod data=drugs; {HOMOGENEOUS} quit;
        ods exclude datasummary; proc catmod data=drugs; {HOMOGENEOUS} quit;""")
    assert [table.name for table in report.tables][:2] == ["ANOVA", "PopProfiles"]
    close(report.datasets["b"].Estimate[0], (28 + 28 + 16) / 46 / 3)
