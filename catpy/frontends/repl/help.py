"""Finds and lays out the help on a statement, an option, a command or a question."""

from __future__ import annotations

import re
import textwrap
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from catpy.core.errors import CatpyError
from catpy.core.wording import listing, near_miss
from catpy.frontends.repl.option_help import meaning
from catpy.frontends.repl.questions import QUESTIONS
from catpy.frontends.repl.topics import SYNONYMS, TOPICS
from catpy.procs import registry
from catpy.syntax.settings import Settings

_WIDTH = 100
_OVERVIEW = """\
Type statements as in a program, each ending in a semicolon. RUN; executes them. PROC CATMOD stays
open after RUN, so you can add a CONTRAST or change the MODEL and RUN again. Tab completes.

  load trial.csv
  response marginals; model y1*y2*y3 = arm _response_; repeated visit 3; run;
  compare visit; run;

Commands, which need no semicolon:
  help TOPIC          explain a statement, an option or a command, or find one: help odds ratio
  load FILE           read a data file, or run a program
  datasets            list the data sets
  show [NAME] [ROWS]  preview one
  statements          list the statements in force
  operators           the last fit's A1, A2, ..., F, V_F, X and C
  plot [KIND] [FILE]  save a plot of the last fit, such as probabilities or comparisons
  save FILE           save what worked as a program (.cat), or the report (.html, .md, ...)
  exit                leave; so does Ctrl-D
"""


class OptionHelp(NamedTuple):
    """One option of one statement. The PROC statement is called "proc"."""

    step: str
    statement: str
    spellings: Sequence[str]  # the usual one first
    choices: Sequence[str]
    place: str  # such as "MODEL of PROC CATMOD"

    @property
    def meaning(self) -> str:
        """What the option does."""
        return meaning(self.step, self.statement, self.spellings[0])

    def __str__(self) -> str:
        choices = f" Takes {listing(map(str.upper, self.choices), 20, 'or')}." * bool(self.choices)
        return textwrap.fill(
            self.meaning + choices,
            _WIDTH,
            initial_indent=f"  {self.spellings[0].upper():13} ",
            subsequent_indent=" " * 16,
        )


def all_options() -> Iterator[OptionHelp]:
    """Every option of the language."""
    for step, statement, settings, place in _records():
        for name in settings.declared:
            aliases = [alias for alias, usual in settings.aliases.items() if usual == name]
            yield OptionHelp(step, statement, [name, *aliases], settings.choices(name), place)


def _records() -> Iterator[tuple[str, str, type[Settings], str]]:
    """Each record of options, with its step, its statement, and its place in words."""
    # As the procedures are, these are imported only when they are wanted.
    from catpy.compiler.catmod.settings import IpfSettings
    from catpy.data.library import RetrievalSettings, StorageSettings
    from catpy.data.step.binding.combine import CombineSettings
    from catpy.data.step.infile import InfileSettings
    from catpy.procs.freq.settings import TablesSettings
    from catpy.procs.regression.settings import ResponseLevelSettings
    from catpy.procs.utilities.exchange import ExportStatements, ImportStatements

    for step in registry.NAMES:
        if kind := registry.find(step):
            procedure = f"PROC {step.upper()}"
            yield step, "proc", kind.settings_type, procedure
            for takes in kind.statements:
                if takes.settings:
                    word = takes.keywords[0]
                    yield step, word, takes.settings, f"{word.upper()} of {procedure}"
    for name, declaration in TablesSettings.declared.items():
        if record := getattr(declaration.reader, "record", None):
            yield "freq", name, record, f"the brackets after {name.upper()}"
    yield "catmod", "ipf", IpfSettings, "the brackets after ML=IPF"
    yield "genmod", "model", ResponseLevelSettings, "the brackets after a regression's response"
    yield "import", "proc", ImportStatements, "the statements of PROC IMPORT"
    yield "export", "proc", ExportStatements, "the statements of PROC EXPORT"
    yield "data", "infile", InfileSettings, "INFILE"
    yield "data", "set", CombineSettings, "SET and MERGE"
    yield "data", "proc", RetrievalSettings, "the brackets after a data set that is read"
    yield "data", "proc", StorageSettings, "the brackets after a data set that is written"


def explain(request: str, step: str = "catmod") -> str:
    """The help on a statement, option, command or subject, or the overview for an empty request.

    A statement's options are those that it has in `step`, unless the request names a procedure.
    """
    phrase = " ".join(re.findall(r"\w+", request.lower()))
    if not phrase:
        return f"{_OVERVIEW}\n{textwrap.fill('Topics: ' + ', '.join(TOPICS), _WIDTH)}"
    for line in _OVERVIEW.partition("Commands")[2].splitlines():
        if line.split()[:1] == [phrase]:
            return line.strip()
    answers = list(_answers(phrase))
    if not answers:
        first, _, rest = phrase.removeprefix("proc ").partition(" ")
        step, phrase = (first, rest or first) if first in registry.NAMES else (step, phrase)
    options = list(all_options())
    answers += _topic(SYNONYMS.get(phrase, phrase), step, options)
    answers += _option_lists([option for option in options if phrase in option.spellings])
    if not (answers := answers or _search(phrase, options)):
        known = [*TOPICS, *(option.spellings[0] for option in options)]
        hint = near_miss(phrase, known) or "Type help for the topics."
        raise CatpyError(f"There is no help on {request}. {hint}")
    return "\n\n".join(answers) + "\n"


def _answers(phrase: str) -> Iterator[str]:
    """The answer to the question that a phrase asks, and its example."""
    for question in QUESTIONS:
        phrases = question.phrases.split(", ")
        if phrase in phrases or phrase.removesuffix("s") in phrases:
            yield textwrap.fill(f"{phrases[0].upper()}: {question.answer}", _WIDTH)
            yield _example(question.example)


def _topic(name: str, step: str, options: Sequence[OptionHelp]) -> Iterator[str]:
    """What a statement or procedure does, its options, and an example."""
    if name not in TOPICS:
        return
    about, example = TOPICS[name]
    yield textwrap.fill(f"{name.upper()}: {about}", _WIDTH)
    if (kind := registry.find(name)) and kind.keywords():
        statements = " ".join(kind.keywords()).upper()
        yield textwrap.fill(f"Statements: {statements}", _WIDTH, subsequent_indent="  ")
    named = [each for each in options if name == (each.step if kind else each.statement)]
    steps = list(dict.fromkeys(each.step for each in named))
    shown = step if step in steps else next(iter(steps), "")
    yield from _option_lists(
        [each for each in named if each.step == shown and (each.statement == "proc") == bool(kind)]
    )
    yield _example(example)
    if others := [f"help {other} {name}" for other in steps if other != shown]:
        yield f"See also: {', '.join(others)}"


def _option_lists(options: Sequence[OptionHelp]) -> Iterator[str]:
    """Some options, under the statement that each belongs to."""
    for place in dict.fromkeys(option.place for option in options):
        lines = (str(option) for option in options if option.place == place)
        yield "\n".join([f"In {place}:", *lines])


def _search(phrase: str, options: Sequence[OptionHelp]) -> list[str]:
    """The topics and options whose help has every word of a phrase."""
    stems = [re.compile(rf"\b{word.removesuffix('s') or word}", re.I) for word in phrase.split()]

    def matches(text: str) -> bool:
        return all(stem.search(text) for stem in stems)

    subjects = {each.phrases.partition(",")[0]: each.answer for each in QUESTIONS}
    subjects |= {name: about for name, (about, _) in TOPICS.items()}
    topics = [
        textwrap.fill(f"help {name}: {about}", _WIDTH, subsequent_indent="  ")
        for name, about in subjects.items()
        if matches(about)
    ]
    return [*topics, *_option_lists([option for option in options if matches(str(option))])]


def _example(program: str) -> str:
    return textwrap.indent(program.replace("; ", ";\n"), "  ")
