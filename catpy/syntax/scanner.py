"""Cuts a program into statements: drops comments, expands macros and sets data lines aside.

Scanning is lazy, so a step has run before the text after it is expanded.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Generator, Iterator
from dataclasses import dataclass

from catpy.core import limits
from catpy.core.errors import CatpyError
from catpy.core.log import Log
from catpy.core.source import Source, Span
from catpy.syntax.macro import symbols as macros
from catpy.syntax.nodes import Name, String
from catpy.syntax.statement import Statement

DATALINES = re.compile(r"\s*(?:datalines|cards|lines)(4?)\s*", re.I)
_TOKEN = re.compile(
    rf"""(?P<comment>/\*.*?(?:\*/|\Z)|%\*[^;]*;?)
       | (?P<string>'[^']*'|"[^"]*")
       | (?P<quote>['"])
       | (?P<end>;)
       | (?P<reference>{macros.REFERENCE})
       | %(?P<macro>[^\W\d]\w*)""",
    re.S | re.X,
)
_STAR_COMMENT = re.compile(r"\s*(?:\*|comment\s(?!\s*=))[^;]*;?", re.I)
_TITLE = re.compile(r"\s*(?:title|footnote)\d*\s*(['\"]).*\1", re.I | re.S)
_NEW_STATEMENT = re.compile(r"[ \t]*\n\s*[a-z]\w*\b(?!\s*=)", re.I)
_TO_SEMICOLON = re.compile(r"""(?:%str\s*\([^)]*\)|'[^']*'|"[^"]*"|[^;])*+;?""", re.I)
_HEADER = re.compile(r"\s*(\w+)\s*")
_DEFINITION = re.compile(r"/\*.*?\*/|%(macro\b|mend\b[^;]*;?)", re.I | re.S)
_BLOCK = re.compile(r"%(do\b|end\b\s*;?)|;", re.I)
_UNSUPPORTED = re.compile(
    r"%(if|else|do|end|goto|return|sysexec|syscall|sysfunc|qsysfunc|eval|sysevalf|scan|substr"
    r"|length|index|upcase|lowcase|nrstr|b?quote|superq|unquote|symdel|window|display)\b",
    re.I,
)
_DISPLAY = re.compile(r"(title|footnote|[xy]?axis)\d*|label|ods")  # no result depends on their text
_TEXT_FUNCTIONS = ("str", "trim", "left", "cmpres", "qscan", "qsubstr", "qupcase", "qtrim")


@dataclass(frozen=True)
class Gap:
    """Code that could not be expanded. `text` may tell which data sets it would have made."""

    problem: CatpyError
    text: str
    harmless: bool = False  # an unknown macro between statements, which is only stepped over


Item = Statement | Gap


class _RunawayError(CatpyError):
    """Expansion that must be abandoned all the way out."""


class Scanner:
    def __init__(self, log: Log, include: Callable[[Name | String], Source]) -> None:
        self.symbols = macros.Symbols()
        self._macros: dict[str, macros.Macro] = {}
        self._log = log
        self._include = include
        self._statement = Statement()
        self._as_text = False
        self._depth = self._calls = self._added = 0

    def scan(self, source: Source) -> Iterator[Item]:
        self._statement = Statement()
        self._depth = self._calls = self._added = 0
        yield from self._scan(source.whole)
        if not self._statement.blank:
            yield self._take()

    def _take(self) -> Statement:
        statement, self._statement = self._statement, Statement()
        return statement

    def _scan(self, region: Span, origin: Span | None = None) -> Iterator[Item]:
        """Scan a region. Text from a macro variable has the reference as its `origin`."""
        source, at, end = region
        while at < end:
            between = self._statement.blank and not self._as_text
            if between and (comment := _STAR_COMMENT.match(source.text, at, end)):
                at = comment.end()
                continue
            token = _TOKEN.search(source.text, at, end)
            plain = Span(source, at, token.start() if token else end)
            self._statement.append(plain.text, origin or plain)
            if token is None:
                return
            here = Span(source, *token.span())
            try:
                at = yield from self._obey(token, origin or here, Span(source, here.end, end))
            except CatpyError as error:
                if self._as_text or (self._depth and isinstance(error, _RunawayError)):
                    raise
                rest = _through_semicolon(Span(source, here.end, end))
                yield Gap(error, self._take().text + here.text + rest.text)
                at = rest.end

    def _obey(self, token: re.Match[str], here: Span, rest: Span) -> Generator[Item, None, int]:
        """Act on a token, and return where scanning goes on."""
        match token.lastgroup:
            case "comment":
                self._check_comment(token[0], here)
                self._statement.append(" ", here)
            case "string":
                self._statement.append(self._in_string(token[0], here), here)
                if not self._as_text and self._title_lacks_semicolon(rest):
                    self._log.warn("This title has no semicolon. One is assumed; add it.", here)
                    yield self._take()
            case "quote":
                raise CatpyError(f"This quotation is never closed. Add a closing {token[0]}.", here)
            case "reference":
                value = self._resolve(token[0], here)
                if ";" in value and "&" not in value:
                    yield from self._nested(Source("", value).whole, here, origin=here)
                else:
                    self._statement.append(value, here)
            case "macro":
                return (yield from self._macro(token["macro"].lower(), here, rest))
            case _ if self._as_text:
                self._statement.append(";", here)
            case _:
                if self._statement.blank:
                    self._statement.append(" ", here)
                statement, at = self._take(), rest.start
                if found := DATALINES.fullmatch(statement.text):
                    statement.data, at = _data_lines(rest, four=bool(found[1]))
                yield statement
                return at
        return rest.start

    def _title_lacks_semicolon(self, rest: Span) -> bool:
        follows = _NEW_STATEMENT.match(rest.source.text, rest.start, rest.end)
        return bool(follows and _TITLE.fullmatch(self._statement.text))

    def _check_comment(self, comment: str, here: Span) -> None:
        if not comment.startswith("/*"):
            return
        if not comment.endswith("*/"):
            self._log.warn("This comment runs to the end of the file. Close it with */.", here)
        elif "/*" in comment[2:-2] and ";" in comment:
            self._log.warn(
                "This comment holds statements and another /*, and none of them run. "
                "If that is not meant, close it with */.",
                here,
            )

    def _in_string(self, quoted: str, here: Span) -> str:
        if quoted[0] == "'":
            return quoted
        if not _DISPLAY.fullmatch(self._statement.words[0]):
            for call in re.finditer(r"%(\w+)(\s*\()?", quoted):
                name = call[1].lower()
                function = name in _TEXT_FUNCTIONS or _UNSUPPORTED.fullmatch(f"%{name}")
                if name in self._macros or (function and call[2]):
                    raise CatpyError(
                        f"A macro call inside quotes, %{call[1]}, is not supported. Write out its "
                        "value, or if it is meant as text, use single quotes.",
                        here,
                    )
        return re.sub(macros.REFERENCE, lambda found: self._resolve(found[0], here), quoted)

    def _resolve(self, reference: str, here: Span) -> str:
        value, unknown = self.symbols.resolve(reference)
        for name in unknown:
            self._log.warn(f"&{name} has no value and is left as it is. Set it with %LET.", here)
        self._grow(len(value), here)
        return value

    def _grow(self, characters: int, here: Span) -> None:
        self._added += characters
        if self._added > limits.MACRO_TEXT:
            raise _RunawayError(
                f"Macros add more than {limits.MACRO_TEXT:,} characters, which is the limit. "
                "Look for a macro or a macro variable that repeats itself.",
                here,
            )

    def _nested(self, region: Span, here: Span, origin: Span | None = None) -> Iterator[Item]:
        self._calls += 1
        if self._depth >= limits.MACRO_DEPTH or self._calls > limits.MACRO_CALLS:
            raise _RunawayError(
                f"Macros and %INCLUDE may go {limits.MACRO_DEPTH} deep and be used "
                f"{limits.MACRO_CALLS:,} times; this is past the limit. Look for a macro that "
                "calls itself or a file that includes itself.",
                here,
            )
        self._depth += 1
        try:
            yield from self._scan(region, origin)
        finally:
            self._depth -= 1

    def _expanded(self, region: Span) -> str:
        """A region as plain text, such as the value in a %LET."""
        saved = self._statement, self._as_text
        self._statement, self._as_text = Statement(), True
        try:
            for item in self._nested(region, region):
                if isinstance(item, Gap):
                    raise item.problem
            return self._statement.text.strip()
        finally:
            self._statement, self._as_text = saved

    def _macro(self, name: str, here: Span, rest: Span) -> Generator[Item, None, int]:
        if name == "macro":
            return self._define(here, rest)
        if name in ("let", "put", "global", "local", "include", "inc"):
            whole = _through_semicolon(rest)
            text = self._expanded(whole._replace(end=whole.end - whole.text.endswith(";")))
            yield from self._macro_statement(name, text, here)
            return whole.end
        if _UNSUPPORTED.fullmatch(f"%{name}"):
            skipped = _through_block(here._replace(end=rest.end))
            yield Gap(_refusal(name, here), self._take().text + skipped.text)
            return max(skipped.end, rest.start)

        arguments, at = list[Span](), rest.start
        macro = self._macros.get(name)
        opening = re.compile(r"\s*\(").match(rest.source.text, rest.start, rest.end)
        if opening and (macro is None or macro.positional or macro.defaults or opening[0] == "("):
            arguments, at = macros.bracketed(rest, opening.end() - 1)
        if name == "str":
            self._statement.append(",".join(map(self._expanded, arguments)), here)
        elif macro is not None:
            yield from self._call(macro, arguments, here)
        elif self._statement.words[0].startswith(("title", "footnote")):
            self._statement.append(here.text + rest._replace(end=at).text, here)
        elif self._statement.blank and not self._as_text:
            call = re.sub(
                macros.REFERENCE,
                lambda m: self.symbols.resolve(m[0])[0],
                rest._replace(end=at).text,
            )
            problem = CatpyError(f"The macro %{name} is not defined, and is stepped over.", here)
            yield Gap(problem, call, harmless=True)
        else:
            raise CatpyError(
                f"The macro %{name} is not defined. Define it with %MACRO or %INCLUDE its file.",
                here,
            )
        return at

    def _macro_statement(self, name: str, text: str, here: Span) -> Iterator[Item]:
        if name == "let":
            variable, equals, value = text.partition("=")
            if not equals or not variable.strip().isidentifier():
                raise CatpyError("%LET needs a name and a value, as in %let k = 3;", here)
            self.symbols.assign(variable, value.strip())
        elif name == "put":
            self._log.note(text, here)
        elif name in ("global", "local"):
            for variable in text.split():
                self.symbols.declare(variable, local=name == "local")
        else:
            for found in re.finditer(r"""'([^']*)'|"([^"]*)"|(\w+)|/.*""", text):
                if found.lastindex:
                    file = Name(here, found[3]) if found[3] else String(here, found[0][1:-1])
                    yield from self._nested(self._include(file).whole, here)

    def _define(self, here: Span, rest: Span) -> int:
        text = rest.source.text
        header = _HEADER.match(text, rest.start, rest.end)
        if header is None:
            raise CatpyError("%MACRO needs a name, as in %macro fit(y);", here)
        parameters, at = list[Span](), header.end()
        if text.startswith("(", at):
            parameters, at = macros.bracketed(rest, at)
        start, depth = _through_semicolon(rest._replace(start=at)).end, 1
        for found in _DEFINITION.finditer(text, start, rest.end):
            if found[1]:
                depth += 1 if found[1].lower() == "macro" else -1
            if depth == 0:
                name, body = header[1].lower(), Span(rest.source, start, found.start())
                self._macros[name] = macros.define(name, parameters, body)
                return found.end()
        raise CatpyError(f"%MACRO {header[1]} is never closed. Add %MEND;.", here)

    def _call(self, macro: macros.Macro, arguments: list[Span], here: Span) -> Iterator[Item]:
        given = macros.bind(macro, arguments)
        values = {name: self._expanded(text) for name, text in given.items()}
        self._grow(macro.body.end - macro.body.start, here)
        with self.symbols.scope(values):
            for name, default in macro.defaults.items():  # which may refer to the arguments
                if name not in given:
                    values[name] = self._expanded(default)
            code = re.sub(r"/\*.*?\*/", lambda m: " " * len(m[0]), macro.body.text, flags=re.S)
            if found := _UNSUPPORTED.search(code):
                # None of the macro runs: half of it would compute something else.
                start = macro.body.start + found.start()
                place = Span(macro.body.source, start, start + len(found[0]))
                code = re.sub(macros.REFERENCE, lambda m: self.symbols.resolve(m[0])[0], code)
                yield Gap(_refusal(found[1], place), code)
            else:
                yield from self._nested(macro.body, here)


def _refusal(name: str, here: Span) -> CatpyError:
    return CatpyError(
        f"%{name.upper()} is not supported. catpy's macro language is %LET, %PUT, %INCLUDE, %STR "
        "and %MACRO with parameters; write out the code that this would generate.",
        here,
    )


def _through_semicolon(rest: Span) -> Span:
    found = _TO_SEMICOLON.match(rest.source.text, rest.start, rest.end)
    return rest._replace(end=found.end() if found else rest.end)


def _through_block(rest: Span) -> Span:
    """As far as the first semicolon or %END that is outside every %DO."""
    depth = 0
    for found in _BLOCK.finditer(rest.source.text, rest.start, rest.end):
        if found[1]:
            depth += 1 if found[1].lower() == "do" else -1
        if depth <= 0:
            return rest._replace(end=found.end())
    return rest


def _data_lines(rest: Span, *, four: bool) -> tuple[Span, int]:
    """The lines of data, and where code resumes: at the first line with a semicolon."""
    text = rest.source.text
    start = text.find("\n", rest.start, rest.end) + 1 or rest.end
    semicolon = text.find(";;;;" if four else ";", start, rest.end)
    end = rest.end if semicolon < 0 else max(start, text.rfind("\n", start, semicolon) + 1)
    return Span(rest.source, start, end), end


def is_complete(text: str) -> bool:
    """Whether typed text stops between statements, so that a prompt can hand it over."""
    source = Source("", text + "\n")
    if len(re.findall(r"%macro\b", text, re.I)) > len(re.findall(r"%mend\b", text, re.I)):
        return False
    at, statement = 0, ""
    while True:
        if not statement.strip() and (comment := _STAR_COMMENT.match(source.text, at)):
            if not comment[0].endswith(";"):
                return False
            at = comment.end()
            continue
        token = _TOKEN.search(source.text, at)
        if token is None:
            statement += source.text[at:]
            return bool(re.fullmatch(r"\s*(%(?!let|put|inc)\w+\s*(\(.*\))?\s*)?", statement, re.S))
        statement, at = statement + source.text[at : token.start()], token.end()
        if token["quote"] or (token["comment"] and at == len(source.text)):
            return False
        if token["end"]:
            if found := DATALINES.fullmatch(statement):
                at = _data_lines(Span(source, at, len(source.text)), four=bool(found[1]))[1]
                if at == len(source.text):
                    return False
            statement = ""
        elif not token["comment"]:
            statement += token[0]
