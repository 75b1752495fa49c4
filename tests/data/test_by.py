"""BY variables and their order."""

from support import made


def test_sort_is_stable_and_puts_missing_first():
    data = {"k": [2, None, 2, 1], "t": list("abcd")}
    assert made("proc sort data=d out=out; by k; run;", d=data)["t"] == list("bdac")
    assert made("proc sort data=d out=out nodupkey; by descending k; run;", d=data)["t"] == list(
        "adb"
    )
