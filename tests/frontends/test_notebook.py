"""The cell magic."""

import pytest
from IPython.core.error import UsageError
from IPython.core.interactiveshell import InteractiveShell
from support import close, ratings, row


def test_notebook(capsys):
    shell = InteractiveShell.instance()
    shell.user_ns["trial"] = frame = ratings(3)
    shell.run_line_magic("load_ext", "catpy")
    first = shell.run_cell_magic(
        "catpy", "", "proc catmod data=trial; response means; model y1 = arm;"
    )
    close(first.fits[0].params.iloc[0], frame.y1.mean())
    with pytest.raises(UsageError, match="no variable q"):
        shell.run_cell_magic("catpy", "", "model q = arm;")
    second = shell.run_cell_magic("catpy", "", "contrast 'arm' arm 1;")
    assert [table.name for table in second.tables] == ["Contrasts"]
    close(second.table("Contrasts").ChiSq[0], row(first.table("ANOVA"), "arm").ChiSq)
    shell.user_ns["trial"] = frame.head(100)
    third = shell.run_cell_magic("catpy", "", "response means; model y1 = ;")
    close(third.fits[0].params, [frame.y1[:100].mean()])


def test_frames_are_lent_to_macros_and_to_set():
    shell = InteractiveShell.instance()
    shell.user_ns |= {"first": ratings(4), "second": ratings(5), "third": ratings(6)}
    shell.run_line_magic("reload_ext", "catpy")
    cell = "%macro m; data both; set first second; run; %mend; %m title 'data=third';"
    datasets = shell.run_cell_magic("catpy", "", cell).datasets
    assert len(datasets["both"]) == 600 and "third" not in datasets


def test_an_error_from_python_shows_its_place_and_no_traceback(capsys):
    cell = "import catpy; catpy.catmod({'y': [1, 2]}, 'model z = ;')"
    assert not InteractiveShell.instance().run_cell(cell).success
    shown = capsys.readouterr().out
    assert "no variable z" in shown and "1 | model z = ;" in shown and ".py" not in shown
