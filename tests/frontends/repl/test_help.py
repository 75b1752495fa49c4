"""The help of the REPL."""

import pytest
from support import ROOT, ratings

import catpy
from catpy.frontends.repl.help import all_options, explain
from catpy.frontends.repl.questions import QUESTIONS
from catpy.frontends.repl.topics import TOPICS
from catpy.syntax.parser import keywords
from catpy.syntax.settings import Settings

VISITS = ROOT / "examples" / "visits.csv"
EXAMPLES = {name: example for name, (_, example) in TOPICS.items()}
EXAMPLES |= {question.phrases.partition(",")[0]: question.example for question in QUESTIONS}


@pytest.mark.parametrize("topic", EXAMPLES)
def test_every_example_in_the_help_runs(topic):
    ratings(2).to_csv("trial.csv")
    report = catpy.run(EXAMPLES[topic], {"visits": VISITS, "trial": ratings(2).assign(n=2)})
    assert not [entry for entry in report.log if entry.level != "note"]


def test_every_statement_has_help():
    assert all(
        ";" in explain(word) for language in ("catmod", "data") for word in keywords(language)
    )


@pytest.mark.parametrize(
    ("words", "expected"),
    [
        ("odds ratios", "EXP"),
        ("Chi-square", "loglin arm y1;"),
        ("chisq", "ANOVA"),
        ("missing", "INCOMPLETE="),
        ("missing", "a cell that is absent"),
        ("pred", "Prints observed and fitted"),
        ("model", "Takes WLS, ML, PML or PWLS"),
        ("model", "help genmod model"),
        ("proc genmod model", "distribution of the response"),
        ("overdispersion", "In MODEL of PROC LOGISTIC"),
        ("working correlation", "CORRW"),
        ("proc sort", "first row of each BY group"),
    ],
)
def test_help_is_found_by_a_users_words(words, expected):
    assert expected in " ".join(explain(words).split())


def test_a_statement_has_the_options_of_the_open_step():
    assert "CORRW" in explain("repeated", "genmod") and "CORRW" not in explain("repeated")


def test_a_misspelt_option_is_offered():
    with pytest.raises(catpy.CatpyError, match="Did you mean nopredvar"):
        explain("nopredvra")


def test_every_option_is_explained():
    assert not [(each.place, each.spellings[0]) for each in all_options() if not each.meaning]


def test_every_record_of_options_is_in_the_help():
    def leaves(kind):
        return [leaf for each in kind.__subclasses__() for leaf in leaves(each)] or [kind]

    explained = {each.spellings[0] for each in all_options()}
    records = [kind for kind in leaves(Settings) if kind.__module__.startswith("catpy")]
    assert all(kind.declared.keys() <= explained for kind in records)
