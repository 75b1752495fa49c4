"""The LSMEANS and SLICE statements, checked against a model: which cells, held where."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Self

from catpy.compiler.coding import level_of
from catpy.compiler.grid import LevelGrid
from catpy.core.errors import CatpyError
from catpy.core.log import Log
from catpy.core.source import Span
from catpy.core.wording import listing
from catpy.estimators.estimate import Adjustment
from catpy.procs.base import Takes
from catpy.procs.inference.surface import Held, Ratio, Surface
from catpy.syntax import nodes, options
from catpy.syntax.nodes import Name, Node, Number, Option, String
from catpy.syntax.settings import Settings, option, switch

_At = tuple[tuple[Name, Name | Number | String], ...]


def _read_at(typed: Option) -> _At:
    wrong = options.wrong(typed, "variables and their values in brackets, as in AT(age=50 sex='f')")
    if not isinstance(typed.value, tuple) or not typed.value:
        raise wrong
    pairs = []
    for item in typed.value:
        if not (isinstance(item, Option) and isinstance(item.value, Name | Number | String)):
            raise wrong
        pairs.append((item.name, item.value))
    return tuple(pairs)


def _read_names(typed: Option) -> tuple[Name, ...]:
    values = typed.value if isinstance(typed.value, tuple) else (typed.value,)
    names = tuple(value for value in values if isinstance(value, Name))
    if not names or len(names) < len(values):
        raise options.wrong(typed, "part of the effect, as in SLICEBY=week or SLICEBY=sex*week")
    return names


class _DifferenceSettings(Settings):
    """The options that LSMEANS and SLICE share. Without ALPHA=, they have MODEL's."""

    diff: bool = option(options.Keyword({"all": True}, bare=True), False, aliases="pdiff")
    cl: bool = switch()  # asks for the limits that every table has
    exp: bool = switch()
    oddsratio: bool = switch(aliases="or")
    adjust: Adjustment | None = option(options.choice(Adjustment, bon=Adjustment.BONFERRONI), None)
    alpha: float | None = option(options.probability, None)
    at: _At = option(_read_at, ())

    @classmethod
    def read(cls, typed: Iterable[Node] | None, log: Log | None = None) -> Self:
        """Check and convert options. SAS's `AT age=50` is AT(age=50), and AT MEANS the default."""
        joined: list[Node] = []
        for node in typed or ():
            last = joined[-1] if joined else None
            after_at = isinstance(last, Option) and last.name.key == "at" and last.value is None
            if not (after_at and isinstance(last, Option) and isinstance(node, Option)):
                joined.append(node)
            elif node.name.key == "means" and node.value is None:
                joined.pop()
            else:
                joined[-1] = replace(last, value=(node,))
        return super().read(joined, log)


class LsmeansSettings(_DifferenceSettings, owner="LSMEANS"):
    """The options of LSMEANS. ODDSRATIO and ADJUST= are about differences, so they imply DIFF."""

    ilink: bool = switch()
    prob: bool = switch()


class SliceSettings(_DifferenceSettings, owner="SLICE"):
    """The options of SLICE. All that are about differences imply DIFF."""

    sliceby: tuple[Name, ...] = option(_read_names, ())


STATEMENTS = (
    Takes("lsmeans", nodes.Lsmeans, LsmeansSettings),
    Takes("slice", nodes.Slice, SliceSettings),
)


@dataclass(frozen=True, kw_only=True)
class CellsRequest:
    """The cells of one effect, and the values at which other variables are held."""

    surface: Surface
    cells: LevelGrid
    held: Held
    alpha: float
    span: Span
    settings: _DifferenceSettings

    @property
    def variables(self) -> list[str]:
        """The effect's variables, in the order of its name."""
        return [*self.cells.crossed, *self.cells.nests]


@dataclass(frozen=True, kw_only=True)
class LsmeansRequest(CellsRequest):
    """LSMEANS, for one of its effects."""

    settings: LsmeansSettings

    @property
    def has_differences(self) -> bool:
        """Whether the cells are to be compared."""
        return self.settings.diff or self.settings.oddsratio or bool(self.settings.adjust)


@dataclass(frozen=True, kw_only=True)
class SliceRequest(CellsRequest):
    """SLICE, for one way of slicing its effect."""

    settings: SliceSettings
    by: Sequence[str]

    @property
    def has_differences(self) -> bool:
        """Whether the cells of each slice are to be compared in pairs."""
        settings = self.settings
        return any((settings.diff, settings.cl, settings.exp, settings.oddsratio, settings.adjust))


Request = LsmeansRequest | SliceRequest


def requests_among(
    statements: Sequence[Node], surface: Surface | str, model_alpha: float
) -> list[Request]:
    """The requests of every LSMEANS and SLICE among some statements."""
    return [
        request
        for statement in statements
        if isinstance(statement, nodes.Lsmeans | nodes.Slice)
        for request in requests_of(statement, surface, model_alpha)
    ]


def with_prob(requests: Sequence[Request]) -> list[LsmeansRequest]:
    """The requests that are for probabilities."""
    return [each for each in requests if isinstance(each, LsmeansRequest) and each.settings.prob]


def requests_of(
    statement: nodes.Lsmeans | nodes.Slice, surface: Surface | str, model_alpha: float
) -> list[Request]:
    """Check a statement against a model, or refuse it for the reason that stands in its place."""
    if isinstance(surface, str):
        raise CatpyError(surface, statement.span)
    if isinstance(statement, nodes.Lsmeans):
        return list(_lsmeans(statement, surface, model_alpha))
    return list(_slices(statement, surface, model_alpha))


def _lsmeans(statement: nodes.Lsmeans, surface: Surface, alpha: float) -> Iterator[Request]:
    settings = LsmeansSettings.read(statement.options)
    _check_ratios(settings, surface)
    for cells in (grid for term in statement.terms for grid in surface.grid.cells(term)):
        request = LsmeansRequest(
            surface=surface,
            cells=cells,
            held=_held(settings.at, surface, cells),
            alpha=settings.alpha or alpha,
            span=statement.span,
            settings=settings,
        )
        if settings.ilink:
            _check_ilink(request)
        if settings.prob:
            _check_prob(request)
        yield request


def _slices(statement: nodes.Slice, surface: Surface, alpha: float) -> Iterator[Request]:
    """Without SLICEBY=, an effect is sliced by each of its variables in turn, as in SAS."""
    settings = SliceSettings.read(statement.options)
    _check_ratios(settings, surface)
    named = list(dict.fromkeys(map(surface.grid.find, settings.sliceby)))
    grids = surface.grid.cells(statement.term)
    suitable = [g for g in grids if set(named) < {*g.crossed, *g.nests} and g.levels.shape[1] > 1]
    if not suitable:
        raise CatpyError(
            "SLICE compares some variables of an effect at each level of the others, as in "
            "slice arm*week / sliceby=week. For a whole effect, use LSMEANS with DIFF.",
            settings.span_of("sliceby") or statement.term.span,
        )
    for cells in suitable:
        each = [cells.nests] if cells.nests else [[name] for name in cells.crossed]
        for by in [named] if named else each:
            yield SliceRequest(
                surface=surface,
                cells=cells,
                held=_held(settings.at, surface, cells),
                alpha=settings.alpha or alpha,
                span=statement.span,
                settings=settings,
                by=by,
            )


def _held(at: _At, surface: Surface, cells: LevelGrid) -> Held:
    held: dict[str, float] = {}
    for typed, value in at:
        name = surface.grid.find(typed)
        if name in held or name in cells.term.effect.variables:
            where = "AT twice" if name in held else "the effect, so AT cannot hold it"
            raise CatpyError(f"{name} is in {where}. Remove one.", typed.span)
        if name in surface.grid.factors:
            level = value.text if isinstance(value, Name) else value.value
            held[name] = level_of(surface.grid.factor(name), level, value.span)
        elif isinstance(value, Number):
            held[name] = value.value
        else:
            raise CatpyError(f"{name} is continuous, so give it a number.", value.span)
    return held


def _check_ratios(settings: _DifferenceSettings, surface: Surface) -> None:
    scale = surface.scale
    if settings.oddsratio and scale.ratio is not Ratio.ODDS:
        fix = f"For a {scale.ratio}, use EXP" if scale.ratio else "Use DIFF alone"
        raise CatpyError(
            f"This model is for {scale.name}, which are not logits, so it has no odds ratios. "
            f"{fix}, or model logits.",
            settings.span_of("oddsratio"),
        )
    if settings.exp and scale.ratio is None:
        raise CatpyError(
            f"This model is for {scale.name}, which are not logarithms, so EXP would mean nothing. "
            "Remove it, or model logits.",
            settings.span_of("exp"),
        )


def _check_ilink(request: LsmeansRequest) -> None:
    surface, span = request.surface, request.settings.span_of("ilink")
    fix = "Remove it." if isinstance(surface.margins, str) else "For probabilities, use PROB."
    if surface.scale.link is None:
        raise CatpyError(
            f"ILINK undoes the link of one function at a time, which would mean nothing for "
            f"{surface.scale.name}. {fix}",
            span,
        )
    one_function = surface.separate or len(surface.functions) == 1
    if not (one_function or surface.cut in (*request.variables, *request.held)):
        raise CatpyError(
            f"These {surface.scale.name} are averaged over the cuts, so ILINK would not give the "
            f"probability of anything. {fix}",
            span,
        )


def _check_prob(request: LsmeansRequest) -> None:
    surface, span = request.surface, request.settings.span_of("prob")
    if isinstance(surface.margins, str):
        raise CatpyError(f"PROB has no probabilities to give. {surface.margins}", span)
    if surface.cut in (*request.variables, *request.held):
        others = [name for name in request.variables if name != surface.cut]
        raise CatpyError(
            f"A level's probability takes every value of {surface.cut}. For PROB, name only "
            f"{listing(others) or 'other variables'}.",
            span,
        )
