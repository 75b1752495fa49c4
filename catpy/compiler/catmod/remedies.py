"""The changes to MODEL's options that messages offer. None is offered until it has been tried.

A trial compiles and fits the changed model in silence. Its own messages offer nothing, so trials
never nest, and a sound analysis, which has no such message, runs none.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

from catpy.compiler.catmod.settings import SMOOTH_WEIGHT, Incomplete, Method, ModelSettings
from catpy.core.source import Span
from catpy.core.wording import listing
from catpy.syntax.nodes import Name, Number, Option

Options = tuple[Option, ...]

_ASSUMPTIONS = {
    Incomplete.AVAILABLE: "which assumes responses missing completely at random",
    Incomplete.PATTERNS: "which assumes responses missing completely at random",
    Incomplete.EM: "which assumes responses missing at random",
    Incomplete.WEIGHTED: "which lets drop-out depend on the last response",
}


@dataclass(frozen=True)
class Remedy:
    """Options to type, each with its value or None, and those that must go if they are there."""

    options: Mapping[str, str | float | None] = field(default_factory=dict)
    removes: tuple[str, ...] = ()

    def __or__(self, other: Remedy) -> Remedy:
        options = {**self.options, **other.options}
        removes = (name for name in (*self.removes, *other.removes) if name not in options)
        return Remedy(options, tuple(dict.fromkeys(removes)))

    def beyond(self, settings: ModelSettings) -> Remedy:
        """The part of it that would change these settings."""

        def is_in_force(name: str, value: str | float | None) -> bool:
            current = getattr(settings, name)
            return bool(current) if value is None else current in (value, (value,))

        options = {name: v for name, v in self.options.items() if not is_in_force(name, v)}
        return Remedy(options, tuple(name for name in self.removes if settings.span_of(name)))

    def applied(self, typed: Options, span: Span) -> Options:
        """MODEL's options after the change."""

        def node(value: str | float | None) -> Name | Number | None:
            if isinstance(value, str):
                return Name(span, value)
            return None if value is None else Number(span, value)

        gone = {*self.options, *self.removes}
        kept = (o for o in typed if ModelSettings.aliases.get(o.name.key, o.name.key) not in gone)
        added = (Option(span, Name(span, name), node(v)) for name, v in self.options.items())
        return (*kept, *added)

    def __str__(self) -> str:
        removed = listing(name.upper() for name in self.removes)
        if not self.options:
            return f"remove {removed}"
        typed = (name if v is None else f"{name}={v}" for name, v in self.options.items())
        words = f"use {' '.join(typed).upper()}" + (f" without {removed}" if removed else "")
        incomplete = self.options.get("incomplete")
        return f"{words} ({_ASSUMPTIONS[Incomplete(str(incomplete))]})" if incomplete else words


# Ways of doing one thing, the best first. Only the first that works is offered.
Ways = Sequence[Remedy]


def by_method(method: Method) -> Ways:
    """A change of method, without the options that the new one would refuse or ignore."""
    least_squares = method in (Method.WLS, Method.PWLS)
    idle = () if least_squares else ("smooth", "addcell")
    change = Remedy({"method": method}, ("wls", "ml", "nogls", *idle))
    ways = [change, change | Remedy(removes=("covest",))]
    return [*ways, change | SANDWICH[0]] if method in (Method.PML, Method.PWLS) else ways


def removing(*names: str) -> Ways:
    """Doing without some options."""
    return [Remedy(removes=names)]


def _with(change: Remedy, ways: Ways) -> Ways:
    return [way | change for way in ways]


SANDWICH: Ways = [Remedy({"covest": "sandwich"})]
JACKKNIFE: Ways = [Remedy({"covest": "jackknife"})]
PML = by_method(Method.PML)
ML = by_method(Method.ML)
SMOOTH: Ways = [Remedy({"smooth": None}), Remedy({"smooth": None}, ("addcell", "covest"))]
HEAVIER_SMOOTH: Ways = [Remedy({"smooth": 100 * SMOOTH_WEIGHT})]
ADDCELL: Ways = [Remedy({"addcell": 0.5})]
WEIGHTED = _with(Remedy({"incomplete": Incomplete.WEIGHTED}), PML)
_AS_IT_IS_OR_BY_WLS = [Remedy(), *by_method(Method.WLS)]
EM = _with(Remedy({"incomplete": Incomplete.EM}, ("smooth", "covest")), _AS_IT_IS_OR_BY_WLS)
PATTERNS = _with(Remedy({"incomplete": Incomplete.PATTERNS}, ("smooth",)), _AS_IT_IS_OR_BY_WLS)
AVAILABLE = _with(Remedy({"incomplete": Incomplete.AVAILABLE}), [Remedy(), *PML, *SMOOTH])


@dataclass(frozen=True)
class Adviser:
    """Finds the remedies that work for one model. `works` tries it with other options."""

    typed: Options
    span: Span
    works: Callable[[Options], bool] = lambda options: False

    def working(self, *candidates: Ways) -> list[str]:
        """The first way that works of each of the candidates, in words.

        WEIGHTED goes before AVAILABLE wherever that is offered, since it assumes less.
        """
        settings, offers = ModelSettings.read(self.typed), list[Remedy]()
        failed = list[Remedy]()
        for ways in _weighted_first(candidates):
            for way in (way.beyond(settings) for way in ways):
                if way in offers:
                    break
                if way == Remedy() or way in failed:
                    continue
                if self.works(way.applied(self.typed, self.span)):
                    offers.append(way)
                    break
                failed.append(way)
        return list(map(str, offers))

    def advice(self, *candidates: Ways, otherwise: str = "") -> str:
        """A sentence that offers the candidates that work, and then what else can be done."""
        return sentence([*self.working(*candidates), otherwise])


def _weighted_first(candidates: Sequence[Ways]) -> list[Ways]:
    return [w for ways in candidates for w in ([WEIGHTED, ways] if ways is AVAILABLE else [ways])]


def sentence(offers: Sequence[str]) -> str:
    """Some offers as one sentence, or nothing if there are none."""
    words = "; or ".join(dict.fromkeys(filter(None, offers)))
    return f"{words[0].upper()}{words[1:]}." if words else ""
