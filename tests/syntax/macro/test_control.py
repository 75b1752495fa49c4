"""%IF and %DO: the code that they give, their scopes, their errors and their limits."""

import pytest
from support import failure, made

import catpy
from catpy.core import limits
from catpy.core.log import Log
from catpy.core.source import Source
from catpy.runtime.interactive import Interactive
from catpy.runtime.interpreter import Interpreter
from catpy.syntax.scanner import Scanner


@pytest.mark.parametrize(
    ("body", "statements"),
    [
        ("%if 1 %then a; %else b;;", ["a"]),
        ("x%if 0 %then a; %else %if 2 > 1 %then b ; %else c;y;", ["xby"]),
        ("%if 1 %then %if 0 %then a; %else b; %else c;;", ["b"]),
        ("%if 0 %then %do; a; %end; /* or */ %else %do; b; c; %end;", ["b", "c"]),
        ("%if 1 %then %str(a; b;); c;", ["a", "b", "c"]),
        ("%if 1 %then; %else a; b;", ["b"]),
        ("%if 0 %then %do; %eval(a) &none %end; b;", ["b"]),
        ("keep %do i = 1 %to 3; x&i %end;;", ["keep x1 x2 x3"]),
        ("%do i = 5 %to 2 - 1 %by -2; a&i; %end; b&i;", ["a5", "a3", "a1", "b-1"]),
        ("%do i = 2 %to 1; a; %end; b&i;", ["b2"]),
        ("%do i = 1 %to 9; a&i; %let i = %eval(&i * 3); %end;", ["a1", "a4"]),
        ("%let n = 2; %do i = 1 %to &n; %let n = 9; a&i; %end;", ["a1", "a2"]),
        ("%do i = 1 %to 2; %do j = &i %to 2; a&i&j; %end; %end;", ["a11", "a12", "a22"]),
        ("%let i = 1; %do %while(&i < 3); a&i; %let i = %eval(&i + 1); %end;", ["a1", "a2"]),
        ("%do %while(0); a; %end; %do %until (1); b; %end;", ["b"]),
        ("%let i = 1; %do %until(&i = 3); a&i; %let i = %eval(&i + 1); %end;", ["a1", "a2"]),
        ("y1 %do k = 2 %to 3; *y&k %end; = a;", ["y1 *y2 *y3 = a"]),
        ("y %do k = 1 %to 2; * %if &k = 1 %then a; %else b; %end;;", ["y * a * b"]),
        ("%do i = 1 %to 2; * it's a comment; a; %end; * and it's one;", ["a", "a"]),
        ("%do i = 1 %to 9; %if &i = 2 %then %return; a&i; %end; b;", ["a1"]),
    ],
)
@pytest.mark.parametrize("in_macro", [True, False])
def test_generated_code(body, statements, in_macro):
    program = f"%macro m; {body} %mend; %m" if in_macro or "%return" in body else body
    scanned = Scanner(Log(), include=None).scan(Source("p", program))
    assert [" ".join(statement.text.split()) for statement in scanned] == statements


def test_a_macro_that_starts_with_a_loop_can_multiply():
    program = "%macro f; %do i = 2 %to 4; * &i %end; %mend; data out; x = 1 %f; run;"
    assert made(program) == {"x": [24]}


def test_recursion_that_a_condition_ends(put):
    program = "%macro f(n); %if &n < 2 %then 1; %else %eval(&n * %f(%eval(&n - 1))); %mend;"
    assert put(f"{program} %put <%f(20)>;") == ["<2432902008176640000>"]


def test_scopes(put):
    program = """%macro inner; %local i; %global g; %do i = 1 %to 5; %let g = &i; %end; %mend;
        %macro outer; %do i = 1 %to 2; %inner %put &i &g; %end; %mend;
        %outer %put %symexist(i) &g; %symdel g; %put %symexist(g);"""
    assert put(program) == ["1 5", "2 5", "0 5", "0"]


@pytest.mark.parametrize(("parameters", "exists"), [("", "1"), ("(a)", "0")])
def test_symput_passes_over_a_macro_that_has_no_variables(parameters, exists, put):
    program = f"%macro m{parameters}; data _null_; call symputx('n', 1); run; %mend; %m;"
    assert put(f"{program} %put %symexist(n);")[-1] == exists


def test_a_condition_sees_what_the_step_before_it_has_set():
    program = """data out; x = 1; run; %let done = 0;
        %do %until(&done); data out; set out; x = 2 * x; call symputx('done', x > 20); run; %end;"""
    assert made(program) == {"x": [32]}


@pytest.mark.parametrize(
    "fault", ["%let k = %eval(&v + 1);", "data a; set &v; run;", "data a; x = ;"]
)
def test_an_error_shows_the_line_of_the_macro_and_each_call(fault):
    error = failure(f"%macro a(v);\n{fault}\n%mend;\n%macro b; %a(none) %mend;\n\n%b\nrun;")
    assert [span.line for span in (error.span, *error.span.calls)] == [2, 4, 6]
    for shown in (str(error), str(error.entry)):
        assert f"2 | {fault}" in shown and "in %a, called at" in shown and "6 | %b" in shown


def test_an_error_ends_the_macro_and_the_program_goes_on():
    program = "%macro m; %do i = 1 %to 3; %put %eval(x); %end; %put in; %mend; %m %put out;"
    log = failure(program).report.log
    assert [entry.level for entry in log] == ["error", "note"] and log[1].message == "out"


def test_a_loop_warns_once():
    log = catpy.run("%do i = 1 %to 3; %let a = &none; %end;").log
    assert len(log) == 1


@pytest.mark.parametrize(
    ("program", "words"),
    [
        ("%if 1; a;", "no %THEN"),
        ("%if 1 %then %put a; %put b; %else %do; data a; run; %end;", "follows no %IF"),
        ("%end;", "no %DO"),
        ("%if 1 %then %do; data a; run;", "never closed"),
        ("%do i = 1, 2; %end;", "not understood"),
        ("%do i = 1 %to 3 %while(1); %end;", "not understood"),
        ("%do 1 = 1 %to 3; %end;", "cannot name"),
        ("%do i = 1 %to 2 %by 0; %end;", "%BY is 0"),
        ("%do i = 0 %to 1 %by 0.5; %end;", "not an integer"),
        ("%return;", "outside any macro"),
        ("%do i = 1 %to 1000000000; %end;", "past the limit"),
        ("%do i = 1 %to 900; %do j = 1 %to 900; %end; %end;", "past the limit"),
        ("%do %while(1); %end;", "no sign of ending"),
        ("%macro a; %let i = 1; %mend; %do i = 1 %to 3; %a %end;", "%LOCAL i"),
        ("%macro a; %if 1 %then %do; %a %a %end; %mend; %a", "past the limit"),
        ("%macro a; %if 1 %then %eval(%length(%str(%a))); %mend; %put %a;", "past the limit"),
        ("%put %eval(" + "(" * 900 + "1" + ")" * 900 + ");", "past the limit"),
    ],
    ids=range(17),
)
def test_refusals(program, words, monkeypatch):
    monkeypatch.setattr(limits, "MACRO_PASSES", 1_000)
    assert words in failure(program).message


def test_the_time_of_its_steps_counts_against_a_loop_only_if_it_has_no_count(monkeypatch):
    monkeypatch.setattr(limits, "MACRO_OPEN_PASSES", 2)
    clock = iter(range(10**6))
    monkeypatch.setattr(
        "catpy.syntax.macro.control.time", type("", (), {"process_time": clock.__next__})
    )
    assert "no sign of ending" in failure("%do %until(0); data a; run; %end;").message
    assert made("%do i = 1 %to 5; data out; x = &i; run; %end;") == {"x": [5]}


def test_a_dry_run_tells_a_condition_that_lacks_its_data_from_a_mistake():
    interpreter = Interpreter(dry_run=True)
    program = "data _null_; set lib.far; call symputx('n', x); run; %if &n > 1 %then %put a;"
    interpreter.run(Source("p", program))
    assert [entry.needs_data for entry in interpreter.log.entries] == [True, True]


def test_an_error_at_the_prompt_leaves_no_macro_running():
    prompt = Interactive()
    assert not prompt.submit(Source("", "%macro m(a); %do i = 1 %to 2; bad; %end; %mend; %m(1)"))
    assert prompt.submit(Source("", "%put %symexist(a);"))
    assert prompt.log.entries[-1].message == "0"
