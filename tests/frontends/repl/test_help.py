"""The help of the REPL."""

import pytest
from support import ratings

import catpy
from catpy.frontends.repl.help import TOPICS, explain
from catpy.syntax.parser import keywords


@pytest.mark.parametrize("topic", TOPICS)
def test_every_example_in_the_help_runs(topic):
    ratings(2).to_csv("trial.csv")
    report = catpy.run(TOPICS[topic][1], {"trial": ratings(2).assign(n=2)})
    assert not [entry for entry in report.log if entry.level != "note"]


def test_every_statement_has_help():
    assert all(
        ";" in explain(word) for language in ("catmod", "data") for word in keywords(language)
    )
