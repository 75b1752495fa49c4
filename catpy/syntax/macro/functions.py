"""The built-in macro functions. Each gives text, which is masked if the function quotes."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from catpy.core.errors import CatpyError
from catpy.core.source import Span
from catpy.syntax.macro import arithmetic, tree
from catpy.syntax.macro.context import Context, blaming
from catpy.syntax.macro.quoting import mask, unmask
from catpy.syntax.macro.symbols import variable_name
from catpy.syntax.tokens import Kind, Token, is_escape, text_of

_DELIMITERS = " !$%&()*+,-./;<^|"  # of words, unless %SCAN is given others
_REAL_WIDTH = 16  # of a result of %SYSEVALF
_INTEGER_FUZZ = 1e-12  # SAS's: a number this near an integer is rounded as that integer
_ROUNDINGS: dict[str, Callable[[float], int]] = {
    "ceil": math.ceil,
    "floor": math.floor,
    "integer": math.trunc,
    "int": math.trunc,
}
_STEP_CALL = re.compile(r"(\w+)\s*\((.*)\)", re.S)
_ARGUMENT_PART = re.compile(r"""'[^']*'|"[^"]*"|.""", re.S)


class _Site(NamedTuple):
    """The place of a call, and the state in which it is made."""

    context: Context
    span: Span


@dataclass(frozen=True)
class _Function:
    """`apply` takes the site and the text of each argument, and gives text without masks.

    A function of one argument takes commas as part of it.
    """

    apply: Callable[..., str]
    usage: str = "text"
    counts: Sequence[int] = (1,)  # how many arguments it may have
    quotes: bool = False


def result(call: tree.MacroCall, context: Context) -> str:
    """The text that a call of a built-in function stands for."""
    name, span = call.keyword.key, call.keyword.span
    if len(call.tokens) == 1:
        raise CatpyError(f"{name.upper()} needs brackets, as in {name}(...).", span)
    if name in _QUOTING:
        return _quoted(call, context)
    function = _FUNCTIONS[name]
    if function.counts == (1,):
        arguments = [context.text(_inside(call), span)]
    else:
        arguments = [context.text(argument.code, span) for argument in call.arguments]
    if len(arguments) not in function.counts:
        raise CatpyError(
            f"{name.upper()} is supported as {name}({function.usage}). If a comma is part of the "
            "text, put %STR( ) around it.",
            span,
        )
    with blaming(span):
        text = function.apply(_Site(context, span), *arguments)
    return mask(text) if function.quotes else text


def _inside(call: tree.MacroCall) -> list[tree.Element]:
    """All that is in the brackets, commas included."""
    comma = Token(Kind.SYMBOL, ",", call.keyword.span)
    return [element for argument in call.arguments for element in (comma, *argument.code)][1:]


# ---- Quoting

_QUOTING = ("%str", "%nrstr", "%quote", "%nrquote", "%bquote", "%nrbquote")


def _quoted(call: tree.MacroCall, context: Context) -> str:
    """%NRSTR masks its text as it is written. The others mask what it expands to."""
    name = call.keyword.key
    opening = next(at for at, token in enumerate(call.tokens) if token.lexeme == "(")
    written = call.tokens[opening + 1 : -1]
    if name == "%nrstr":
        return mask(text_of(map(_unescaped, written)).replace("\n", " "))
    code = [_unescaped(e) if isinstance(e, Token) else e for e in _inside(call) or written]
    return mask(context.expand(code, call.keyword.span))


def _unescaped(token: Token) -> Token:
    return token._replace(lexeme=mask(token.lexeme[1])) if is_escape(token) else token


def _superq(site: _Site, name: str) -> str:
    value = site.context.symbols.get(variable_name(name, site.span))
    if value is None:
        site.context.warn(
            f"&{name} has no value, so %SUPERQ is empty. Set it with %LET.", site.span
        )
    return unmask(value or "")


# ---- Text


def _of_text(function: Callable[..., object]) -> Callable[..., str]:
    """A function of nothing but its arguments, without their masks."""
    return lambda site, *arguments: str(function(*map(unmask, arguments)))


def _scan(site: _Site, text: str, position: str, delimiters: str = "") -> str:
    words = re.findall(f"[^{re.escape(unmask(delimiters) or _DELIMITERS)}]+", unmask(text))
    number = site.context.integer(position, site.span)
    return words[number - (number > 0)] if 1 <= abs(number) <= len(words) else ""


def _substr(site: _Site, text: str, position: str, length: str | None = None) -> str:
    text, start = unmask(text), site.context.integer(position, site.span)
    rest = text[start - 1 :] if start >= 1 else ""
    count = len(rest) if length is None else site.context.integer(length, site.span)
    if not rest or not 0 <= count <= len(rest):
        site.context.warn(
            "%SUBSTR reaches outside its text, and gives only what is inside. Check the position "
            "and the length against %LENGTH.",
            site.span,
        )
    return rest[:count] if count >= 0 else rest


def _verify(text: str, allowed: str) -> int:
    characters = set(allowed)
    return next((at for at, character in enumerate(text, 1) if character not in characters), 0)


# ---- Numbers, variables and the DATA step's functions


def _eval(site: _Site, expression: str) -> str:
    return str(site.context.integer(expression, site.span))


def _sysevalf(site: _Site, expression: str, conversion: str = "") -> str:
    value, conversion = arithmetic.real(expression), conversion.lower()
    if conversion == "boolean":
        return str(int(arithmetic.is_true(value)))
    if conversion and conversion not in _ROUNDINGS:
        raise CatpyError(
            f"%SYSEVALF converts to BOOLEAN, CEIL, FLOOR or INTEGER, not {conversion}."
        )
    if math.isnan(value):
        return "."
    if conversion:
        is_whole = abs(value - round(value)) < _INTEGER_FUZZ
        value = round(value) if is_whole else _ROUNDINGS[conversion](value)
    spellings = (f"{value + 0.0:.{digits}G}".replace("E+", "E") for digits in range(15, 0, -1))
    return next(text for text in spellings if len(text) <= _REAL_WIDTH)


def _symexist(site: _Site, name: str) -> str:
    return str(int(site.context.symbols.get(variable_name(name, site.span)) is not None))


def _sysfunc(site: _Site, text: str, layout: str = "") -> str:
    call = _STEP_CALL.fullmatch(text)
    if call is None or site.context.step_functions is None:
        raise CatpyError("%SYSFUNC needs a DATA step function, as in %sysfunc(countw(&list)).")
    return site.context.step_functions(call[1], _split(call[2]), unmask(layout), site.span)


def _split(arguments: str) -> list[str]:
    """The arguments of a DATA step function, cut at the commas that nothing encloses or masks."""
    parts: list[list[str]] = [[]]
    depth = 0
    for part in _ARGUMENT_PART.findall(arguments):
        depth += (part == "(") - (part == ")")
        if depth < 0:
            raise CatpyError("%SYSFUNC takes one function. Give each its own %SYSFUNC.")
        if part == "," and depth == 0:
            parts.append([])
        else:
            parts[-1].append(part)
    return [unmask("".join(part).strip()) for part in parts]


# Each of these has a twin that quotes its result, such as %QSCAN.
_TWINNED = {
    "scan": _Function(_scan, "text, n, delimiters", (2, 3)),
    "substr": _Function(_substr, "text, position, length", (2, 3)),
    "sysfunc": _Function(_sysfunc, "function(arguments), format", (1, 2)),
    "upcase": _Function(_of_text(str.upper)),
    "lowcase": _Function(_of_text(str.lower)),
    "trim": _Function(_of_text(str.rstrip)),
    "left": _Function(_of_text(str.lstrip)),
    "cmpres": _Function(_of_text(lambda text: " ".join(text.split()))),
}
_FUNCTIONS = {
    **{f"%{name}": function for name, function in _TWINNED.items()},
    **{f"%q{name}": replace(function, quotes=True) for name, function in _TWINNED.items()},
    "%length": _Function(_of_text(len)),
    "%index": _Function(
        _of_text(lambda text, part: text.find(part) + 1 if part else 0), "text, part", (2,)
    ),
    "%verify": _Function(_of_text(_verify), "text, characters", (2,)),
    "%datatyp": _Function(_of_text(lambda t: "NUMERIC" if arithmetic.is_number(t) else "CHAR")),
    "%unquote": _Function(_of_text(str)),
    "%superq": _Function(_superq, quotes=True),
    "%symexist": _Function(_symexist),
    "%eval": _Function(_eval),
    "%sysevalf": _Function(_sysevalf, "expression, conversion", (1, 2)),
}
NAMES = frozenset([*_QUOTING, *_FUNCTIONS])
