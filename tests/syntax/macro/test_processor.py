"""The expansion of macros, seen as the statements that come out."""

import pytest

from catpy.core.log import Log
from catpy.core.source import Source
from catpy.syntax.macro.unexpanded import UnexpandedMacro
from catpy.syntax.scanner import Scanner
from catpy.syntax.tokens import text_of

FILES = {"part.sas": "%let k = 3; a;", "loop.sas": "%include 'loop.sas';"}


def expanded(text, log=None):
    scanner = Scanner(log or Log(), lambda file: Source(file.value, FILES[file.value]))
    return list(scanner.scan(Source("p", text)))


@pytest.mark.parametrize(
    ("text", "statements"),
    [
        ("%let a = 1; x&a.y '&a' \"&a\";", ["x1y '&a' \"1\""]),
        ("%let a = b /* c */; %let b = &a&a; &b;", ["bb"]),
        ("%let s = %str(a; b); &s;", ["a", "b"]),
        ("title %str(a;b=c);", ["title a;b=c"]),
        ("%macro m(a, b=&a.2); &a &b; %mend; %m(x) %m(b=z, a=y)", ["x x2", "y z"]),
        ("%macro m; a %mend; keep %m (b);", ["keep  a  (b)"]),
        ("%macro twice;* &k%mend; %let k = 2; x = 3 %twice;", ["x = 3 * 2"]),
        ("%macro m; * it's %if; cards;\n1\n; %mend; %m", ["cards"]),
        ("run %macro m; a; %mend;; %m", ["run ", "a"]),
        ("%macro a; %macro b; x; %mend; %mend; %a %b", ["x"]),
        ("%macro f(x); (&x) %mend; %let y = %f(%f(1)); z=&y;", ["z=((1))"]),
        ("%include 'part.sas' / source2; b&k;", ["a", "b3"]),
        ("title 5%off(today);", ["title 5%off(today)"]),
    ],
)
def test_expansion(text, statements):
    assert [statement.text for statement in expanded(text)] == statements


def test_put_and_an_unknown_variable_reach_the_log():
    log = Log()
    expanded("%let a = 1; %put ** &a &b;", log)
    assert [entry.level for entry in log.entries] == ["warning", "note"]
    assert log.entries[1].message == "** 1 &b"


def test_a_statement_from_a_macro_points_into_its_body():
    (statement,) = expanded("%macro m;\nrun;\n%mend;\n%m")
    assert statement.span.line == 2


@pytest.mark.parametrize(
    ("text", "words", "place"),
    [
        ("keep %nosuch;", "is not defined", "%nosuch"),
        ("%macro m(a); %mend; %m(1,2);", "takes 1 positional argument", "2"),
        ("%macro m(how=); %mend; %m(hwo=1);", "Did you mean how?", "hwo=1"),
        ("%let 1 = 2;", "needs a name and a value", "%let"),
        ("%sysexec ls;", "runs no commands", "%sysexec"),
        ("%let a = %eval(1.5 + 1);", "Put %SYSEVALF", "%eval"),
        ("%macro m; a; %goto b; %b: %mend; %m", "%GOTO is not supported", "%goto"),
        ("%macro m; %m %m %mend; %m;", "past the limit", "%m"),
        ("%include 'loop.sas';", "includes itself", "%include"),
        ("%macro m(a); &a %mend; " + "%m(" * 200 + ")" * 200 + ";", "limit", "%m"),
    ],
    ids=range(10),
)
def test_a_fault_has_its_place_and_what_follows_still_runs(text, words, place):
    fault, following = expanded(f"{text} run;")
    assert isinstance(fault, UnexpandedMacro) and not fault.harmless
    assert words in fault.problem.message and fault.span.text == place
    assert following.text == "run"


def test_an_unknown_macro_between_statements_keeps_its_call_with_variables_filled_in():
    skipped, following = expanded("%let o = new; %plot(out=&o) run;")
    assert skipped.harmless and text_of(skipped.tokens) == "%plot(out=new)"
    assert following.text == "run"


@pytest.mark.parametrize(
    "macros",
    ["%macro a(x); b &x; %a(&x &x) %mend;", "%macro a(x); b &x; %c %mend; %macro c; %a(2) %mend;"],
)
def test_endless_recursion_is_stopped_at_its_first_turn(macros):
    statement, fault = expanded(f"{macros} %a(1)")
    assert statement.text == "b 1" and "%a calls itself" in fault.problem.message


def test_recursion_that_a_step_can_end_is_allowed():
    scanner = Scanner(Log(), include=None)
    passes = 0
    for _ in scanner.scan(Source("", "%macro m; run; &next %mend; %m")):
        passes += 1
        scanner.symbols.assign("next", "%m;" if passes < 3 else "")
    assert passes == 3


def test_a_value_that_keeps_doubling_is_stopped_at_the_length_that_sas_allows():
    (fault,) = expanded("%let a = x;" + "%let a = &a&a;" * 16)
    assert "65,534" in fault.problem.message
