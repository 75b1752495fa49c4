"""The built-in macro functions. The expected values are worked by hand from SAS's rules."""

import pytest
from support import failure, made, said

import catpy

START = "%let list = alpha beta\ngamma; %let commas = 3,9,4; %let none = ; %let v2 = x; %let i = 2;"


@pytest.mark.parametrize(
    ("code", "text"),
    [
        ("%scan(&list, &i + 1)|%scan(&list, -3)|%scan(&list, 4)", "gamma|alpha|"),
        ("%scan(a.b c, 1, %str( ))|%scan(%bquote(&commas), 2, %str(,))", "a.b|9"),
        ("%substr(&list, 7, 2)|%substr(abc, 2)", "be|bc"),
        ("%length(&list) %length(&none) %length(%str( a )) %length(%str( ))", "16 0 3 1"),
        ("%index(&list, beta) %index(&list, z) %verify(12a, 0123)", "7 0 3"),
        ("%upcase(a,b) %lowcase(AB) %cmpres(a    b)", "A,B ab a b"),
        ("%trim(%str( a ))|%left(%str( a ))|", " a|a |"),
        ("%datatyp(1e3) %datatyp(a) %symexist(i) %symexist(j)", "NUMERIC CHAR 1 0"),
        ("%sysevalf(7 / 2) %sysevalf(0.1 + 0.2) %sysevalf(10 / 3)", "3.5 0.3 3.33333333333333"),
        ("%sysevalf(-2.5, ceil) %sysevalf(-2.5, floor) %sysevalf(-2.5, integer)", "-2 -3 -2"),
        ("%sysevalf(1 / 3, boolean) %sysevalf(10 + ., boolean) %sysevalf(. + 1)", "1 0 ."),
        ("%sysfunc(countw(&list)) %sysfunc(countw(&none)) %sysfunc(max(&commas))", "3 0 9"),
        ("%sysfunc(countw(a.b c, %str( ))) %sysfunc(mod(2 * 4, 3))", "2 2"),
        ("%sysfunc(tranwrd(&list, %str( ), *))", "alpha*beta*gamma"),
        ("%sysfunc(sqrt(2)) %sysfunc(probit(0.975), 4.2)", "1.4142135624 1.96"),
        ("%sysfunc(mdy(1, 2, 1960)) %sysfunc(mdy(1, 2, 1960), date9.)", "1 02JAN1960"),
        (
            "%str(it%'s %(50%%) %bquote(O'Neil) %nrstr(&i %eval(1);)",
            "it's (50% O'Neil &i %eval(1);",
        ),
        ("%unquote(%nrstr(&i)) %upcase(%nrstr(&v2)) %qupcase(%nrstr(&v2))", "2 x &V2"),
        ("%length(%superq(commas)) %bquote('&i') %str('&i')", "5 '2' '&i'"),
        ("&&v&i &=i", "x I=2"),
    ],
)
def test_values(code, text, put):
    assert put(f"{START} %put [{code}];") == [f"[{text}]"]


def test_calls_within_double_quotes():
    program = """%macro f(a, k=); &a&k %mend; %let q = %str(%"); %let t = %nrstr(R&D);
        data out; a = "%upcase(%substr(abc, 1, 2))-%f(x, k=y)"; b = "5%end %length &q&t";
        c = '%upcase(a)'; d = %unquote(%str(%')&t%str(%')); e = countw('a b,c'); run;"""
    expected = {"a": "AB-xy", "b": '5%end %length "R&D', "c": "%upcase(a)", "d": "R&D", "e": 3}
    assert made(program) == {name: [value] for name, value in expected.items()}


def test_a_masked_value_keeps_its_mask_through_variables_and_calls(put):
    program = """%macro m(a, b); %if &a = %str(x,OR) %then %put &b; %mend;
        %let v = %str(x,OR); %m(&v, %str(;))"""
    assert put(program) == [";"]


def test_a_value_from_a_step_is_expanded_unless_it_is_quoted(put):
    program = "%let k = 1; data _null_; call symput('v', '&k'); run; %put &v %superq(v);"
    assert put(program)[-1] == "1 &k"


def test_substr_outside_its_text_warns():
    report = catpy.run("%put %substr(abc, 2, 5);")
    assert "outside" in said(report, "warning") and report.log[-1].message == "bc"


@pytest.mark.parametrize(
    ("code", "words"),
    [
        ("%sysfunc(system(ls))", "does not support the function SYSTEM"),
        ("%sysfunc(log(0))", "cannot be computed"),
        ("%sysfunc(log(1, 2))", "LOG takes 1 argument"),
        ("%sysfunc(log(exp(1)))", "needs %SYSFUNC"),
        ("%sysfunc(log(1), wide)", "not a format"),
        ("%sysfunc(log(1), $5.)", "does not suit"),
        ("%sysfunc(3)", "needs a DATA step function"),
        ("%sysget(HOME)", "not supported"),
        ("%scan(a, 1, b, m)", "is supported as"),
        ("%sysevalf(1, round)", "converts to"),
        ("%length", "needs brackets"),
    ],
)
def test_refusals(code, words):
    error = failure(f"%put {code};")
    assert words in error.message and code.startswith(error.span.text)
