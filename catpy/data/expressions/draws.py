"""The random functions. A step has one stream of random numbers, which is not SAS's."""

from __future__ import annotations

import random
from collections.abc import Callable

import numpy as np

from catpy.core.errors import CatpyError
from catpy.core.source import Span
from catpy.core.wording import listing, plural
from catpy.data.expressions.functions import Function

Draw = Callable[..., float]  # takes a random.Random, and then a distribution's parameters


class RandomStream:
    """The generator of one step, which the first seed starts."""

    def __init__(self) -> None:
        self._generator: random.Random | None = None

    @property
    def started(self) -> bool:
        """Whether the step has given a seed or drawn a number."""
        return self._generator is not None

    def generator(self, seed: float) -> random.Random:
        """The generator. As in SAS, the first seed counts, and 0 means an arbitrary one."""
        if self._generator is None:
            self._generator = random.Random(int(seed) if seed > 0 else None)
        return self._generator


def _probability(p: float) -> float:
    if not 0 <= p <= 1:
        raise ValueError
    return p


def _table(rng: random.Random, *chances: float) -> int:
    draw = rng.random()
    for level, chance in enumerate(chances, 1):
        if (draw := draw - _probability(chance)) < 0:
            return level
    return len(chances) + 1


def _binomial(rng: random.Random, p: float, n: float) -> float:
    return float(np.random.default_rng(rng.getrandbits(64)).binomial(int(n), p))


def _poisson(rng: random.Random, mean: float) -> float:
    return float(np.random.default_rng(rng.getrandbits(64)).poisson(mean))


_DISTRIBUTIONS: dict[str, Draw] = {
    "uniform": lambda rng, low=0.0, high=1.0: rng.uniform(low, high),
    "normal": lambda rng, mean=0.0, sd=1.0: rng.gauss(mean, sd),
    "exponential": lambda rng, scale=1.0: scale * rng.expovariate(1),
    "bernoulli": lambda rng, p: rng.random() < _probability(p),
    "binomial": _binomial,
    "poisson": _poisson,
    "integer": lambda rng, a, b=1.0: rng.randint(*sorted((int(a), int(b)))),
    "table": _table,
}
_BY_FOUR_LETTERS = {name[:4]: draw for name, draw in _DISTRIBUTIONS.items()}

# The functions whose first argument is a seed, each with its signature.
_SEEDED: dict[str, tuple[str, Draw]] = {
    **dict.fromkeys(["ranuni", "uniform"], ("n", _DISTRIBUTIONS["uniform"])),
    **dict.fromkeys(["rannor", "normal"], ("n", _DISTRIBUTIONS["normal"])),
    "ranexp": ("n", _DISTRIBUTIONS["exponential"]),
    "ranpoi": ("nn", _poisson),
    "ranbin": ("nnn", lambda rng, n, p: _binomial(rng, p, n)),
    "rantbl": ("nn+", _table),
}
RANDOM_FUNCTIONS = ("rand", *_SEEDED)


def random_function(name: str, span: Span) -> Function:
    """The random function that is called at `span`. It takes a `RandomStream` first."""
    if name in _SEEDED:
        signature, draw = _SEEDED[name]
        return Function(signature, lambda stream, seed, *rest: draw(stream.generator(seed), *rest))

    def rand(stream: RandomStream, distribution: str, *parameters: float) -> float:
        distribution = distribution.strip()
        try:
            return _BY_FOUR_LETTERS[distribution.lower()[:4]](stream.generator(0), *parameters)
        except (KeyError, TypeError):
            raise CatpyError(
                f"RAND cannot draw from '{distribution}' with "
                f"{plural(len(parameters), 'parameter')}. It knows {listing(_DISTRIBUTIONS)}.",
                span,
            ) from None

    return Function("c?n+", rand)
