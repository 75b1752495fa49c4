"""The DATA step. Expected values are worked by hand from SAS's documented rules."""

import pytest
from support import failure, made, said

import catpy


def value(expression, setup=""):
    return made(f"data out; {setup} x = {expression}; run;")["x"][0]


def read(statements, lines):
    return made(f"data out; {statements} datalines;\n{lines}\n;")


@pytest.mark.parametrize(
    ("expression", "expected"),
    [
        ("2 + 3 * 4 - 6 / 2", 11), ("-2 ** 2", -4), ("2 ** 3 ** 2", 512), ("1 + .", None),
        (". < -1e300", 1), (". = .", 1), ("1 < 2 < 3", 1), ("3 > 2 > 1", 1), ("not 0 and 2", 1),
        ("2 in (1, 2)", 1), ("5 not in (1:4)", 1), ("'ab' = 'ab  '", 1), ("'abc' =: 'ab'", 1),
        ("sum(1, ., 2)", 3), ("mean(1, ., 3)", 2), ("n(1, ., 3)", 2), ("nmiss(1, .)", 1),
        ("min(4, ., 2)", 2), ("round(2.5)", 3), ("round(-2.5)", -3), ("round(1234, 100)", 1200),
        ("int(-1.7)", -1), ("mod(-7, 3)", -1), ("ceil(1.2)", 2), ("floor(-1.2)", -2),
        ("log(0)", None), ("1 / 0", None), ("sqrt(16)", 4), ("'3' + 4", 7), ("'01JAN1961'd", 366),
        ("1 in ('02JAN1960'd, .)", 1),
        ("mdy(1, 1, 61)", 366), (".a =< 0", 1), ("cat('a ', 1, 'b')", "a 1b"),
        ("put(1234.5, 3.)", "1E3"), ("put(10, 1.)", "*"), ("round(cinv(0.95, 1), 0.01)", 3.84),
        ("substr('abcdef', 2, 3)", "bcd"), ("upcase('ab')", "AB"), ("scan('a b,c', 3)", "c"),
        ("index('abc', 'c')", 3), ("length('ab  ')", 2), ("catx('-', 'a ', '', 2)", "a-2"),
        ("put(3.14159, 5.2)", " 3.14"), ("put(7, z3.)", "007"), ("input('1,200', comma5.)", 1200),
    ],
)  # fmt: skip
def test_expressions(expression, expected):
    assert value(expression) == expected


def test_text_is_padded_and_cut_to_its_length():
    assert value("a || 'z'", "length a $ 3; a = 'x';") == "x  z"
    report = catpy.run("data out; g = 'low'; output; g = 'medium'; output; run;")
    assert report.datasets["out"].g.tolist() == ["low", "med"]
    assert "LENGTH" in said(report, "warning")


@pytest.mark.parametrize(
    ("statements", "lines", "expected"),
    [
        ("input g $ x;", "abcdefghijk 1 extra\n. .", {"g": ["abcdefgh", None], "x": [1, None]}),
        ("input x y @@;", "1 2 3\n4", {"x": [1, 3], "y": [2, 4]}),
        ("input x y;", "1\n2 9\n\n3 4", {"x": [1, 3], "y": [2, 4]}),
        ("infile cards missover; input x y;", "1\n2 3", {"x": [1, 2], "y": [None, 3]}),
        ("infile cards dsd; input g $ x y;", '"a,b",,3\nc,1,',
         {"g": ["a,b", "c"], "x": [None, 1], "y": [3, None]}),
        ("infile cards dlm='|' firstobs=2; input g $ x;", "g|x\na b||2", {"g": ["a b"], "x": [2]}),
        ("input g $ 1-3 x 4-6 .1;", "a b123", {"g": ["a b"], "x": [12.3]}),
        ("input @3 x 2. +1 g $2. @1 y 1.;", "1 23 ab", {"x": [23], "g": ["ab"], "y": [1]}),
        ("input x / y;", "1 9\n2\n3\n4", {"x": [1, 3], "y": [2, 4]}),
        ("input #2 x #1 y;", "1\n2\n3\n4", {"x": [2, 4], "y": [1, 3]}),
        ("input g & $12. x;", "New York  3", {"g": ["New York"], "x": [3]}),
        ("input g : $12. d : date9.;", "abcdefghijk 02JAN1960", {"g": ["abcdefghijk"], "d": [1]}),
        ("input (x1-x3) (1.);", "123", {"x1": [1], "x2": [2], "x3": [3]}),
        ("input (a b) ($) x;", "p q 1", {"a": ["p"], "b": ["q"], "x": [1]}),
        ("input k @; if k = 1 then input x; else delete;", "1 5\n2 6\n1 7",
         {"k": [1, 1], "x": [5, 7]}),
        ("array v{2}; do i = 1 to 2; input v{i} @; end; drop i;", "1 2", {"v1": [1], "v2": [2]}),
        ("array v{2}; input v{*};", "1 2", {"v1": [1], "v2": [2]}),
        ("input x; y = 1 / x; e = _error_; keep e;", "oops\n2\n0", {"e": [1, 0, 1]}),
        ("input x ??; e = _error_; keep e;", "oops", {"e": [0]}),
        ("input @; if _infile_ =: '#' then delete; input x;", "# 1\n2", {"x": [2]}),
        ("input x @@; total + x; retain top 0; top = max(top, x);", "2 . 1",
         {"x": [2, None, 1], "total": [2, 2, 3], "top": [2, 2, 2]}),
        ("input x @@; if x = 1 then y = 5; z = lag(x); row = _n_;", "1 2",
         {"x": [1, 2], "y": [5, None], "z": [None, 1], "row": [1, 2]}),
    ],
)  # fmt: skip
def test_input(statements, lines, expected):
    assert read(statements, lines) == expected


@pytest.mark.parametrize(
    ("lines", "words", "line"),
    [
        ("1 2\n3 oops", '"oops"', 3),
        ("1\n2 3\n4 5", "went on to the next", 2),
        ("1 2\n3", "middle of a row", 3),
    ],
)
def test_doubtful_data_is_reported_at_its_line(lines, words, line):
    warning = next(
        e for e in catpy.run(f"data out; input x y; cards;\n{lines}\n;").log if e.level == "warning"
    )
    assert words in warning.message and warning.line == line


@pytest.mark.parametrize(
    ("loop", "expected"),
    [
        ("do i = 1 to 3; output; end; output;", [1, 2, 3, 4]),
        ("do i = 5 to 1 by -2, 10; output; end;", [5, 3, 1, 10]),
        ("do i = 'a', 'b'; output; end;", ["a", "b"]),
        ("i = 1; do while (i < 4); output; i = i * 2; end;", [1, 2]),
        ("i = 9; do until (i > 0); output; end;", [9]),
        ("do i = 1 to 9 until (i = 2); end; output;", [2]),
        ("do i = 7, 8, 1 to 9 while (i < 3); output; end;", [7, 8, 1, 2]),
        ("do i = 1 to 9 until (i = 2), 5 while (0), 6; output; end;", [1, 2, 6]),
        ("do i = 1 to 9; if i = 2 then continue; if i = 4 then leave; output; end;", [1, 3]),
        ("do i = 1 to 4; select; when (i < 2) output; when (i > 3) output; otherwise; end; end;",
         [1, 4]),
        ("array v a b (3 4); do over v; i = v; output; end;", [3, 4]),
        ("array t{2, 0:1} _temporary_ (1 2 3 4); i = t{2, 0} + dim(t) + sum(of t{*}); output;",
         [15]),
        ("do i = 1 to 3; if i = 1 then output; else if i = 2 then do; end; else output; end;",
         [1, 3]),
    ],
)  # fmt: skip
def test_control(loop, expected):
    assert made(f"data out; {loop} run;")["i"] == expected


LEFT, RIGHT = {"id": [1, 1, 3], "x": [10, 11, 30]}, {"id": [1, 2], "y": [7, 8]}


@pytest.mark.parametrize(
    ("statements", "expected"),
    [
        ("set l r; keep x y;", {"x": [10, 11, 30, None, None], "y": [None, None, None, 7, 8]}),
        ("set l r; by id; keep id;", {"id": [1, 1, 1, 2, 3]}),
        ("merge l r; by id;", {"id": [1, 1, 2, 3], "x": [10, 11, None, 30], "y": [7, 7, 8, None]}),
        ("merge l(in=a) r(in=b); by id; if a and b; keep x;", {"x": [10, 11]}),
        ("merge l r;", {"id": [1, 2, 3], "x": [10, 11, 30], "y": [7, 8, None]}),
        ("set l; by id; f = first.id; e = last.id; keep f e;", {"f": [1, 0, 1], "e": [0, 1, 1]}),
        ("set l end=done nobs=n; if done; k = n; keep k x;", {"x": [30], "k": [3]}),
        ("if _n_ = 1 then set r(keep=y); set l(drop=id);", {"y": [7, 7, 7], "x": [10, 11, 30]}),
        ("set l(rename=(x=z) where=(z > 10) obs=1); rename id=who;", {"who": [1], "z": [11]}),
        ("set l; where x between 11 and 30; where also id ne 3; keep x;", {"x": [11]}),
    ],
)  # fmt: skip
def test_set_and_merge(statements, expected):
    assert made(f"data out; {statements} run;", l=LEFT, r=RIGHT) == expected


def test_declarations():
    report = catpy.run("""data b1; array q{3} (2*0 5); run; data b2; q1 = 7; run;
        data out(compress=yes); attrib s length=$3 label='Site' q1 format=4.1; set b1-b2;
        s = 'abc'; label q2=Second one q3='Third'; file print; put s= q1 3.; run;
        proc print split='*' n; sum q1;""")
    assert report.datasets["out"].loc[0].tolist() == ["abc", 0, 0, 5]
    assert "s=abc   7" in said(report, "note")
    for words in ("Site", "Second one", "Third", "7.0", "N = 2", "Sum of q1 = 7"):
        assert words in report.render()


def test_a_retained_variable_takes_the_type_that_it_is_compared_with():
    program = "data out; set d; retain prev; if id ne prev then k + 1; prev = id; run;"
    assert made(program, d={"id": list("aabbc")})["k"] == [1, 1, 2, 2, 3]


def test_several_outputs():
    report = catpy.run(
        "data a(keep=x) b(where=(x > 10)); set l; if id = 1 then output a b; run;", {"l": LEFT}
    )
    assert report.datasets["a"].to_dict("list") == {"x": [10, 11]}
    assert report.datasets["b"].to_dict("list") == {"id": [1], "x": [11]}


def test_random_streams_follow_their_seed_and_distribution():
    program = "data out; do i = 1 to 4000; u = ranuni(7); z = rannor(7); output; end; run;"
    first, second = catpy.run(program), catpy.run(program)
    frame = first.datasets["out"]
    assert frame.equals(second.datasets["out"]) and "SAS would draw" in said(first, "note")
    assert [frame.u.mean(), frame.z.mean(), frame.z.std()] == pytest.approx([0.5, 0, 1], abs=0.05)


def test_sort_is_stable_and_puts_missing_first():
    data = {"k": [2, None, 2, 1], "t": list("abcd")}
    assert made("proc sort data=d out=out; by k; run;", d=data)["t"] == list("bdac")
    assert made("proc sort data=d out=out nodupkey; by descending k; run;", d=data)["t"] == list(
        "adb"
    )


def test_formats_group_and_order_levels():
    program = """proc format; value size low-<2 = 'small' 2-3 = 'mid' other = 'big'; run;
        proc catmod order={}; format y size.; model y = / oneway;"""
    for order, expected in (
        ("internal", {"small": 1, "mid": 3, "big": 2}),
        ("formatted", {"big": 2, "mid": 3, "small": 1}),
    ):
        table = catpy.run(program.format(order), {"d": {"y": [9, 2, 3, 1.9, 2, 4]}}).table(
            "OneWayFreqs"
        )
        assert list(zip(table.Value, table.Frequency, strict=True)) == list(expected.items())


@pytest.mark.parametrize(
    ("statements", "words"),
    [
        ("array v{2}; v{3} = 1;", "outside v"),
        ("x = lgo(2);", "Did you mean LOG"),
        ("do i = 1 to 2;", "never closed"),
        ("select (1); when (2) x = 1; end;", "OTHERWISE"),
        ("set r l; by y;", "no variable y"),
        ("set l; by descending id;", "PROC SORT"),
        ("length x $ 3; set l;", "text earlier"),
        ("call system('ls');", "runs no commands"),
        ("x = first.id;", "BY statement"),
    ],
)
def test_refusals(statements, words):
    assert words in failure(f"data out; {statements} run;", l=LEFT, r=RIGHT).message


ROWS = "data a; input id x c $ @@; cards;\n1 1 ab  1 . cd  2 3 ab  2 3 ef\n;"


@pytest.mark.parametrize(
    ("step", "expected"),
    [
        ("set a; k = id = lag(id) and x = lag(x);", [0, 0, 0, 1]),
        ("set a; k = _n_ = 1 or id ne lag(id);", [1, 0, 1, 0]),
        ("set a; select (lag(id)); when (2) k = 2; when (1) k = 1; otherwise; end;",
         [None, 1, 1, 2]),
        ("retain k '    '; set a; if x = 3 then k = 'high';", [None, None, "high", "high"]),
        ("set a; retain _all_; if id = 1 then k = 1;", [1, 1, None, None]),
        ("set a; drop _numeric_; k = id;", [1, 1, 2, 2]),
        ("set a; set a(firstobs=2 keep=x rename=(x=k)) a(obs=1 drop=_all_);", [None, 3, 3, None]),
        ("set a(where=(id = 2)) nobs=n; k = n;", [4, 4]),
        ("set a; where id = 1; k = c; set a; where id = 2;", ["ab", "cd"]),
        ("set a a(obs=0 rename=(x=k)); by id; if _n_ = 1 then k = 5;", [5, 5, None, None]),
        ("set a; where not x is missing; k = x;", [1, 3, 3]),
        ("set a; where not x between 2 and 4 and not c like 'a%'; k = c;", ["cd"]),
        ("infile cards dlm=','; input p k r; cards;\n1, ,3\n", [None]),
        ("input d mmddyy. k 1.; cards;\n0115207\n", [7]),
        ("options obs=1; input k; cards;\n1\n2\n", [1]),
        ("d = '15jan2020'd; k = put(d, year.) || put(d, yymmdd6.) || put(d, date5.);",
         ["202020011515JAN"]),
        ("k = round(123456789012345);", [123456789012345]),
        ("%let i = 1; %let v1 = ab; k = \"&&v&i..x\";", ["abx"]),
        ("%let d = 1; %macro m(d, o=&d); k = &o; %mend; %m(2)", [2]),
    ],
)  # fmt: skip
def test_corners_of_the_language(step, expected):
    assert made(f"{ROWS} data out; {step}; run;")["k"] == expected


@pytest.mark.parametrize(
    ("program", "words"),
    [
        ('data b; k = "%upcase(ab)";', "macro call inside quotes"),
        ("proc format; value $f a = Very good b = Very bad c = no;", "in quotes"),
        ("data b; infile cards; input x; infile cards; input y; cards;\n1\n2\n;", "same data"),
    ],
)
def test_what_would_differ_from_sas_is_refused(program, words):
    assert words in failure(program).message


def test_formats_have_a_fuzz_and_keep_numbers_in_order():
    start = "proc format; value f 0 = 00 0.1-0.3 = 'in' other = 'out';"
    step = "data out; do x = .1 + .2, .1 + .2 - .3; k = put(x, f.); output; end;"
    assert made(start + step)["k"] == ["in", "00"]
    start = "proc format; value f 0<-<.001 = 'tiny' 0.3333333333333333-1 = 'third';"
    step = "data out; do x = 1e-20, 1 / 3; k = put(x, f.); output; end;"
    assert made(start + step)["k"] == ["tiny", "third"]
    report = catpy.run("proc logistic; format y 3.; model y = ;", {"d": {"y": [10, 2, 5]}})
    assert report.table("ResponseProfile").Outcome.tolist() == ["2", "5", "10"]
