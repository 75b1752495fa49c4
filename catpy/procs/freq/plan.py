"""What a step asks for: its tables, and the statistics that suit each shape of table."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from enum import Enum, StrEnum, auto
from typing import NamedTuple

from catpy.core.errors import CatpyError
from catpy.core.source import Span
from catpy.core.wording import suggestion
from catpy.data.dataset import Dataset
from catpy.procs.freq.settings import ExactSettings, TablesSettings
from catpy.syntax.freq import Request
from catpy.syntax.nodes import Option, Variables
from catpy.syntax.variables import expand

_MOST_TABLES = 5_000  # from one request


class Family(Enum):
    """Statistics that are computed together."""

    CHISQ = auto()
    FISHER = auto()
    MEASURES = auto()
    RELRISK = auto()
    RISKDIFF = auto()
    BINOMIAL = auto()
    TREND = auto()
    JT = auto()
    CMH = auto()
    AGREE = auto()


class Shape(StrEnum):
    """The tables that a statistic is for, as a message names them."""

    ANY = "a table"
    ONE_WAY = "a table of one variable"
    TWO_WAY = "a table of rows and columns, as in a*b"
    FOURFOLD = "a 2 x 2 table"
    TWO_LEVELS = "a table with two rows or two columns"
    SQUARE = "a square table"
    LARGE_SQUARE = "a square table of more than two levels"

    def fits(self, sizes: Sequence[int]) -> bool:
        """Whether a request whose variables have these numbers of levels has this shape."""
        if len(sizes) == 1:
            return self in (Shape.ANY, Shape.ONE_WAY)
        rows, columns = sizes[-2:]
        return {
            Shape.ONE_WAY: False,
            Shape.FOURFOLD: rows == columns == 2,
            Shape.TWO_LEVELS: 2 in (rows, columns),
            Shape.SQUARE: rows == columns,
            Shape.LARGE_SQUARE: rows == columns > 2,
        }.get(self, True)


class Meaning(NamedTuple):
    """What a word asks for: a family, in tables of a shape, and tests by their keywords."""

    family: Family
    shape: Shape
    keywords: str = ""


class Wish(NamedTuple):
    """A word in a program that asks for statistics. `statement` is TABLES, TEST or EXACT."""

    statement: str
    span: Span
    meaning: Meaning


_OPTIONS = {  # of TABLES, by their fields
    **dict.fromkeys(["chisq", "testp", "testf"], Meaning(Family.CHISQ, Shape.ANY)),
    **dict.fromkeys(["measures", "cl"], Meaning(Family.MEASURES, Shape.TWO_WAY)),
    **dict.fromkeys(["relrisk", "oddsratio"], Meaning(Family.RELRISK, Shape.FOURFOLD)),
    **dict.fromkeys(["cmh", "cmh1", "cmh2"], Meaning(Family.CMH, Shape.TWO_WAY)),
    "bdt": Meaning(Family.CMH, Shape.FOURFOLD),
    "fisher": Meaning(Family.FISHER, Shape.TWO_WAY),
    "riskdiff": Meaning(Family.RISKDIFF, Shape.FOURFOLD),
    "binomial": Meaning(Family.BINOMIAL, Shape.ONE_WAY),
    "trend": Meaning(Family.TREND, Shape.TWO_LEVELS),
    "jt": Meaning(Family.JT, Shape.TWO_WAY),
    "agree": Meaning(Family.AGREE, Shape.SQUARE),
}


def _each(family: Family, shape: Shape, keywords: str) -> dict[str, Meaning]:
    return {keyword: Meaning(family, shape, keyword) for keyword in keywords.split()}


_EXACT_MEASURES = "KENTB STUTC SMDCR SMDRC PCORR SCORR"
_KAPPAS = _each(Family.AGREE, Shape.SQUARE, "KAPPA") | _each(
    Family.AGREE, Shape.LARGE_SQUARE, "WTKAP"
)
KEYWORDS = {
    "TEST": {
        **_each(Family.MEASURES, Shape.TWO_WAY, f"GAMMA {_EXACT_MEASURES}"),
        **_KAPPAS,
        "MEASURES": Meaning(Family.MEASURES, Shape.TWO_WAY, f"GAMMA {_EXACT_MEASURES}"),
        "AGREE": Meaning(Family.AGREE, Shape.SQUARE, "KAPPA WTKAP"),
    },
    "EXACT": {
        **_each(Family.FISHER, Shape.TWO_WAY, "FISHER"),
        **_each(Family.CHISQ, Shape.ANY, "PCHI LRCHI"),
        **_each(Family.CHISQ, Shape.TWO_WAY, "MHCHI"),
        **_each(Family.RELRISK, Shape.FOURFOLD, "OR"),
        **_each(Family.CMH, Shape.FOURFOLD, "COMOR"),
        **_each(Family.BINOMIAL, Shape.ONE_WAY, "BINOMIAL"),
        **_each(Family.TREND, Shape.TWO_LEVELS, "TREND"),
        **_each(Family.JT, Shape.TWO_WAY, "JT"),
        **_each(Family.MEASURES, Shape.TWO_WAY, _EXACT_MEASURES),
        **_each(Family.AGREE, Shape.FOURFOLD, "MCNEM"),
        **_KAPPAS,
        "CHISQ": Meaning(Family.CHISQ, Shape.ANY, "PCHI LRCHI MHCHI"),
        "MEASURES": Meaning(Family.MEASURES, Shape.TWO_WAY, "PCORR SCORR OR"),
        "AGREE": Meaning(Family.AGREE, Shape.SQUARE, "MCNEM KAPPA WTKAP"),
    },
}
_SPELLINGS = {
    "BIN": "BINOMIAL",
    "MCNEMAR": "MCNEM",
    "ODDSRATIO": "OR",
    "TAUB": "KENTB",
    "TAUC": "STUTC",
    "WTKAPPA": "WTKAP",
}


def keyword_of(typed: Option, known: Mapping[str, object], statement: str) -> str:
    """A statistic's keyword in its usual spelling, if the statement knows it."""
    word = typed.name.text.upper()
    word = _SPELLINGS.get(word, word)
    if word not in known:
        hint = suggestion(word, known, "keywords")
        raise CatpyError(f"{statement} does not support the keyword {word}. {hint}", typed.span)
    if typed.value is not None:
        raise CatpyError(f"Write {word} alone here. Its options belong in TABLES.", typed.span)
    return word


def keyword_wishes(statement: str, typed: Sequence[Option]) -> list[Wish]:
    """What the keywords of a TEST or an EXACT statement ask for."""
    known = KEYWORDS[statement]
    return [Wish(statement, each.span, known[keyword_of(each, known, statement)]) for each in typed]


def option_wishes(settings: TablesSettings) -> list[Wish]:
    """What the options of a TABLES statement ask for."""
    wishes = []
    for field, span in settings.spans.items():
        if field == "all":
            wishes += [
                Wish("TABLES", span, _OPTIONS[name]) for name in ("chisq", "measures", "cmh")
            ]
        elif field in _OPTIONS:
            wishes.append(Wish("TABLES", span, _OPTIONS[field]))
    return wishes


@dataclass(frozen=True)
class Plan:
    """One table that is asked for, with all that is asked of it."""

    variables: tuple[str, ...]  # those of the strata, then the rows', then the columns'
    span: Span
    settings: TablesSettings
    wishes: Sequence[Wish]
    exact: ExactSettings

    @property
    def name(self) -> str:
        """The request, as in a*b."""
        return "*".join(self.variables)

    def wants(self, family: Family) -> bool:
        """Whether anything asks for a family of statistics."""
        return any(wish.meaning.family is family for wish in self.wishes)

    def asks(self, statement: str, keyword: str) -> bool:
        """Whether TEST or EXACT asks for a statistic."""
        return any(
            wish.statement == statement and keyword in wish.meaning.keywords.split()
            for wish in self.wishes
        )


def variable_lists(requests: Sequence[Request], dataset: Dataset) -> Iterator[tuple[str, ...]]:
    """The variables of each table in some requests. Earlier brackets change faster, as in SAS."""
    for request in requests:
        choices = [_alternatives(part, dataset) for part in request.crossed]
        if math.prod(map(len, choices)) > _MOST_TABLES:
            raise CatpyError(
                f"This asks for more than {_MOST_TABLES:,} tables, which is the limit. Name fewer "
                "variables.",
                request.span,
            )
        for combination in itertools.product(*reversed(choices)):
            yield tuple(name for names in reversed(combination) for name in names)


def _alternatives(part: Variables | tuple[Request, ...], dataset: Dataset) -> list[tuple[str, ...]]:
    if isinstance(part, tuple):
        return list(variable_lists(part, dataset))
    names = expand([part], list(dataset.variables), dataset.is_character)
    if not names:
        raise CatpyError(f"{dataset.name} has no variable in this list.", part.span)
    return [(dataset.find(name),) for name in names]
