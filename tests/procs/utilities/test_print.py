import catpy


def test_a_special_missing_value_is_printed_as_its_letter():
    report = catpy.run("data d; do y = 1.5, .r, .; output; end; run; proc print; run;")
    assert [line.split()[1] for line in report.render().splitlines()[-3:]] == ["1.5", "R", "."]
