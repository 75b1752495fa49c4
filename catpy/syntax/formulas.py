"""Answers a model formula of R or patsy, such as y ~ a*b, with the same model in this language."""

from __future__ import annotations

import re
from collections import deque

from catpy.core.errors import CatpyError
from catpy.syntax.statement import Statement

Term = tuple[str, ...]  # the variables of an effect. The intercept has none

_FORMULA = re.compile(r"(?:model\s+)?(?!(?:where|if)\s)(\w[^~=]*?)\s*~(?!=)(.*)", re.I | re.S)
_AS_FACTOR = re.compile(r"\b(?:C|(?:as\.)?factor|ordered)\(\s*(\w+)\s*\)")
_NO_INTERCEPT = re.compile(r"-\s*1\b|\+\s*0\b|^\s*0\s*\+")
_LONGEST = 200  # characters of a formula that is translated, which bounds its nesting
_MOST_TERMS = 64
_RULES = (
    "Blanks separate effects, a*b is the interaction alone, and a|b is a b a*b. A transformed "
    "variable is made in a DATA step, and repeated measures take REPEATED."
)


class _UntranslatableError(Exception):
    """The formula has more than names, brackets and the operators + * and :."""


def formula_error(statement: Statement, language: str) -> CatpyError | None:
    """The error for a statement that is a formula, or None for any other."""
    formula = _FORMULA.fullmatch(statement.text.strip())
    if formula is None or language not in ("catmod", "regression"):
        return None
    try:
        advice = _translation(formula[1], formula[2], language)
    except _UntranslatableError:
        advice = f"Write it as in: model y = a b a*b; {_RULES}"
    return CatpyError(f"A model is not written with ~ here. {advice}", statement.span)


def _translation(left: str, right: str, language: str) -> str:
    """The statements for a formula, and the ways in which the two languages' defaults differ."""
    right, _, options = right.partition("/") if re.search(r"/.*=", right) else (right, "", "")
    response, factors = _AS_FACTOR.sub(r"\1", left), dict.fromkeys(_AS_FACTOR.findall(right))
    right, has_no_intercept = _NO_INTERCEPT.subn("", _AS_FACTOR.sub(r"\1", right))
    if not response.isidentifier() or len(right) > _LONGEST:
        raise _UntranslatableError
    tokens = deque(re.findall(r"\w+|\S", right))
    terms = _sum(tokens)
    if tokens:
        raise _UntranslatableError
    effects = " ".join("*".join(term) for term in sorted(terms, key=len) if term)
    options = " ".join(["noint"] * bool(has_no_intercept) + options.split())
    model = f"model {response} = {effects}{options and ' / ' + options};"
    if language == "catmod":
        return (
            f"Write: {model} Every predictor is categorical unless a DIRECT statement before "
            "MODEL names it."
        )
    classes = f"class {' '.join(factors)}; " if factors else ""
    return (
        f"Write: {classes}{model} Name every categorical predictor in a CLASS statement. The first "
        f"level is the one modelled, so write a 0/1 response as {response}(event='1')."
    )


def _sum(tokens: deque[str]) -> list[Term]:
    terms = _product(tokens)
    while _take(tokens, "+"):
        terms = _distinct(terms + _product(tokens))
    return terms


def _product(tokens: deque[str]) -> list[Term]:
    terms = _interaction(tokens)
    while _take(tokens, "*"):
        others = _interaction(tokens)
        terms = _distinct(terms + others + _crossed(terms, others))
    return terms


def _interaction(tokens: deque[str]) -> list[Term]:
    terms = _operand(tokens)
    while _take(tokens, ":"):
        terms = _crossed(terms, _operand(tokens))
    return terms


def _operand(tokens: deque[str]) -> list[Term]:
    if _take(tokens, "1"):
        return [()]
    if tokens and tokens[0].isidentifier():
        return [(tokens.popleft(),)]
    if _take(tokens, "("):
        terms = _sum(tokens)
        if _take(tokens, ")"):
            return terms
    raise _UntranslatableError


def _take(tokens: deque[str], wanted: str) -> bool:
    """Remove the first token if it is the one wanted, and say whether it was."""
    return bool(tokens and tokens[0] == wanted and tokens.popleft())


def _crossed(first: list[Term], second: list[Term]) -> list[Term]:
    return _distinct([tuple(dict.fromkeys(a + b)) for a in first for b in second])


def _distinct(terms: list[Term]) -> list[Term]:
    """Each term once, as it was first spelt: b:a is a:b."""
    spellings: dict[frozenset[str], Term] = {}
    for term in terms:
        spellings.setdefault(frozenset(term), term)
    if len(spellings) > _MOST_TERMS:
        raise _UntranslatableError
    return list(spellings.values())
