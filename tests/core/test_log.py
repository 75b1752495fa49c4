"""The log."""

import pytest

import catpy
from catpy.core.log import Log, LogEntry
from catpy.core.source import Source


def test_the_listener_hears_each_entry_and_a_warning_shows_its_place():
    heard = []
    log = Log(heard.append)
    span = Source("p.cat", "run;\nmodel y;").whole._replace(start=11, end=12)
    log.note("Read.", span)
    log.warn("Odd.", span)
    assert heard == log.entries and str(heard[0]) == "NOTE: Read."
    assert str(heard[1]) == "WARNING: Odd.\n  at p.cat:2:7\n  2 | model y;\n    |       ^"


def test_control_characters_are_spelt_out_and_other_text_is_kept():
    span = Source("a\x1b.csv", "\x1b[2J").whole
    entry = LogEntry("warning", "'\x1b[31m\r\x9b\u202e' is not \u00e9 or \u4e00.", span)
    assert entry.message == "'\\x1b[31m\\r\\x9b\\u202e' is not \u00e9 or \u4e00."
    assert "\x1b" not in str(entry)


@pytest.mark.parametrize("cell", ["x" * 600_000, "x " * 300_000], ids=["word", "words"])
def test_a_huge_value_is_cut_and_the_cause_and_fix_are_kept(cell):
    message = LogEntry("error", f"The level {cell} is odd. Mend it.").message
    assert len(message) < 1_100 and "characters left out" in message
    assert message.startswith("The level x") and message.endswith("is odd. Mend it.")


def test_data_cannot_steer_the_terminal_through_a_program():
    report = catpy.run("data _null_; set d; put x=; run;", {"d": {"x": ["\x1b[2Ja"]}})
    assert "x=\\x1b[2Ja" in [entry.message for entry in report.log]
