"""What a failed or skipped step would have made."""

import pytest
from support import DRUGS, HOMOGENEOUS, failure, row, said

import catpy
from catpy.runtime.invalidation import UNNAMED, data_sets_made
from catpy.syntax.outline import outline
from catpy.syntax.tokens import tokenize_text


def drug_test(report, nth=1):
    return row(report.table("ANOVA", nth), "drug").ChiSq


def is_koch(value):
    return value == pytest.approx(6.58, abs=0.005)


@pytest.mark.parametrize(
    "step",
    [
        "proc univariate; output out=drugs; run;",
        "proc sql; create table drugs as select * from drugs; quit;",
        "proc append base=drugs data=drugs; run;",
        "proc datasets; modify drugs; rename a=z; quit;",
        "proc datasets kill; quit;",
        "proc delete data=other drugs; run;",
        "proc copy in=elsewhere out=work; run;",
        "ods output onewayfreqs=drugs; proc corresp; run;",
        "%recode(data=drugs, out=drugs);",
        "data drugs; set drugs; n = ; run;",
        "data drugs; set drugs; %recode(a); run;",
        "proc sort data=drugs; by nothing; run;",
        "%macro m; %goto on; %on: data drugs; set drugs; run; %mend; %m",
        "%macro m(d); %if &typo %then %do; data &d; set &d; run; %end; %mend; %m(drugs)",
        "%macro b; data drugs; run; %mend; %macro a; %let k = %eval(1.5); %b %mend; %a",
        "%let d = drugs; %if x %then %do; data &d; run; %end;",
    ],
)
def test_what_a_step_would_have_made_is_unusable(step):
    for option in ("data=drugs", ""):
        report = failure(f"{DRUGS} {step} proc catmod {option}; {HOMOGENEOUS}").report
        assert "drugs cannot be used" in report.log[-1].message and not report.fits


def test_formats_and_macro_variables_are_invalidated_too():
    start = f"{DRUGS} %let k = 3; proc format; value $f 'F' = 'yes'; run;"
    model = (
        "proc catmod data=drugs; format a $f.; response means / scores=(1 2); where n > &k; model "
        "b = a;"
    )
    assert failure(f"{start} proc format; picture p 1='9'; run; {model}").report.fits
    for step in (
        "proc format cntlin=drugs; run;",
        "proc sql; select 1, 2 into :j, :k from t; quit;",
    ):
        assert not failure(f"{start} {step} {model}").report.fits


@pytest.mark.parametrize(
    "step",
    [
        "proc corresp; where outpatient = drugs; run;",
        "proc corresp data=drugs(where=(outlook='F')); run;",
        "proc glm; model outlay = drugs; label outlay = 'Cost'; run;",
        "proc sql; select a from drugs where outcome = 'F'; quit;",
    ],
)
def test_a_variable_in_a_skipped_step_is_not_taken_for_an_output_option(step):
    assert is_koch(drug_test(catpy.run(f"{DRUGS}{step} proc catmod; {HOMOGENEOUS}"), 1))


@pytest.mark.parametrize(
    "step",
    [
        "proc sort data=drugs; out=o; by a; run;",
        "proc corresp data=drugs; where n = 2 tables a / out=o; run;",
    ],
)
def test_a_misplaced_semicolon_does_not_bring_back_older_data(step):
    report = failure(f"data o; x = 1; run; {DRUGS} {step} proc print data=o;").report
    assert "o cannot be used" in said(report, "error")


@pytest.mark.parametrize(
    ("code", "names"),
    [
        ("data a(keep=x) lib.b 'c/d.csv' / view=e; outcome = f;", ["a", "lib.b", "'c/d.csv'"]),
        ("data; output;", [UNNAMED]),
        ("data _null_; output;", []),
        ("proc reg outest=a; model outlay = b / outvif=c; output out=d;", ["a", "c", "d"]),
        ("proc corresp data=a(where=(x in (1) and outer = b)); tables x / outfile=c;", []),
        ("proc corresp; ods output chisq(persist=proc)=a fishersexact=b;", ["a", "b"]),
        ("proc sort data=a; by x;", ["a"]),
        ("proc sort data=a out=b dupout=c;", ["b", "c"]),
        ("proc sql; select proc from a; drop table b; insert into c set x=1;", ["b", "c"]),
        ("proc datasets lib=l; change a=b; append base=c;", ["c", "l.a", "l.b"]),
        ("proc copy in=k out=l;", ["l.*"]),
        ("proc transpose data=a;", [UNNAMED]),
        ("%include 'absent.sas';", [UNNAMED]),
    ],
)
def test_the_data_sets_that_code_would_make(code, names):
    assert data_sets_made(outline(tokenize_text(code))) == names


@pytest.mark.parametrize(
    "code",
    [
        "proc sgplot; xaxis label='drop out = drugs'; run;",
        "proc sgplot; inset 'a; data drugs; %let k = 1'; run;",
        "proc sql; select 'create table drugs', 'into :k from' from t; quit;",
        "proc datasets; contents data=drugs varnum text='kill'; quit;",
        "%plot(title='out=drugs' /* out=drugs */)",
    ],
)
def test_words_in_quotes_and_comments_invalidate_nothing(code):
    report = catpy.run(f"{DRUGS} %let k = 0; {code} proc catmod; where n > &k; {HOMOGENEOUS}")
    assert is_koch(drug_test(report))
