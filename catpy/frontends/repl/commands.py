"""What the REPL understands beside the language."""

from __future__ import annotations

import difflib
import re
from collections.abc import Iterable, Iterator
from itertools import count
from pathlib import Path

import numpy as np

from catpy.api.fit import Fit
from catpy.api.run import report_of
from catpy.core.errors import CatpyError
from catpy.core.files import check_destination, named_file, replacing, write_text
from catpy.core.source import Source
from catpy.core.wording import plural
from catpy.data.dataset import Dataset, row_count
from catpy.data.io import MODULES, kind_of
from catpy.data.library import Unusable, key_of
from catpy.frontends.repl.help import explain
from catpy.frontends.repl.transcript import program_of
from catpy.report.table import Style, Table, beside
from catpy.runtime.interactive import Interactive
from catpy.runtime.programs import read_program
from catpy.syntax.nodes import DataSet, Name
from catpy.syntax.scanner import is_complete

COMMANDS = ("help", "datasets", "show", "load", "statements", "operators", "plot", "save", "exit")
PLOTS = ("probabilities", "comparisons", "fit", "estimates", "margins", "residuals")
_COMMAND = re.compile(
    rf"\s*({'|'.join(COMMANDS)}|list|\?)(?:[ \t]+(?![=+(\[{{\s])([^\n;]*?))?[ \t]*;?\s*", re.I
)


_SYNONYMS = {"?": "help", "list": "datasets"}
_NEAR = 0.75  # difflib's similarity from which a lone word is taken for a misspelt command


def command_of(text: str) -> tuple[str, str] | None:
    """The command that some text is, and its argument, or None if it is program text.

    QUIT with its semicolon is a statement, and without it, exit.
    """
    word = text.strip().lower()
    if word == "run":
        return "run", ""
    if word in ("quit", "endsas", "endsas;"):
        return "exit", ""
    if word.isalpha() and word not in (*COMMANDS, *_SYNONYMS):
        near = difflib.get_close_matches(word, COMMANDS, 1, _NEAR)
        return ("unknown", near[0]) if near else None
    command = _COMMAND.fullmatch(re.sub(r"^\s*help\((.*)\)", r"help \1", text))
    if command is None:
        return None
    name = command[1].lower()
    return _SYNONYMS.get(name, name), command[2] or ""


def submissions(lines: Iterable[str], *, eager: bool) -> Iterator[str]:
    """Commands, and the statements between them: together, or if `eager` as soon as they end."""
    text = ""
    for line in lines:
        if command_of(line) and is_complete(text):
            yield from filter(str.strip, (text, line))
            text = ""
            continue
        text += line
        if eager and (";" in line or "%" in line) and is_complete(text):
            yield text
            text = ""
    yield from filter(str.strip, [text])


class Commands:
    """Executes commands. Each has a method of its name, which returns what to print."""

    def __init__(self, interpreter: Interactive) -> None:
        self._interpreter, self._workspace = interpreter, interpreter.workspace
        self._saved: set[Path] = set()

    def execute(self, name: str, argument: str) -> str:
        """Execute a command from `command_of`, and return the lines to print."""
        if argument and name in ("datasets", "statements", "operators", "exit"):
            raise CatpyError(f"{name} takes nothing after it.")
        if not argument and name in ("load", "save"):
            raise CatpyError(f"{name} needs the name of a file. Type: help {name}")
        unquoted = re.sub(r"""(['"])(.*)\1$""", r"\2", argument)
        answer: str | None = getattr(self, f"_{name}")(unquoted)
        return "" if answer is None else f"{answer}\n"

    def _run(self, _: str) -> None:
        self._interpreter.submit(Source.of_text("run;", "<input>"))

    def _unknown(self, nearest: str) -> None:
        raise CatpyError(f"There is no such command. Did you mean {nearest}?")

    def _help(self, topic: str) -> str:
        step = self._interpreter.step
        return explain(topic, step.name) if step else explain(topic)

    def _datasets(self, _: str) -> str:
        library = self._workspace.library
        if not library.sets:
            return "There are no data sets yet. Type a DATA step, or: load FILE.csv"
        names = [name + (" (newest)" if name == library.last else "") for name in library.sets]
        columns = {"Name": names, "Variables": list(map(_contents, library.sets.values()))}
        return f"{Table('Datasets', 'Data Sets', columns, style=Style(2))}\n"

    def _show(self, argument: str) -> str:
        request = re.fullmatch(r"([^\W\d][\w.]*)?\s*(\d{1,9})?", argument)
        if request is None:
            raise CatpyError("Type show, then a data set's name and a number of rows if you like.")
        span = Source("<input>", f"show {argument}").whole
        name = Name(span, request[1] or "_last_")
        dataset = self._workspace.library.find(DataSet(span, name, ()), span)
        columns = dataset.load()
        rows = np.arange(min(row_count(columns), int(request[2] or 10)))
        values = {variable: column.take(rows).dense() for variable, column in columns.items()}
        data = beside({"Obs": rows + 1}, values, {})
        title = f"{dataset.name}: {len(rows):,} of {plural(row_count(columns), 'row')}"
        style = Style(1, dict(zip(data, data, strict=True)), literal=True)
        return f"{Table('Print', title, data, style=style)}\n"

    def _load(self, argument: str) -> None:
        if self._interpreter.step and self._interpreter.step.group:
            raise CatpyError(
                "Some statements are waiting. First type run; or drop them with run cancel;"
            )
        name, path = named_file(
            re.sub(r"""=\s*(['"])(.*)""", lambda m: "=" + m[2].removesuffix(m[1]), argument)
        )
        if kind_of(path) not in MODULES:
            program = read_program(path, self._interpreter.encoding)
            self._interpreter.submit(program, then_run=True)
            return
        self._interpreter.supply(name, path)
        self._interpreter.leave_step()
        variables = _contents(self._workspace.library.sets[key_of(name)])
        self._interpreter.log.note(f"{name} has the variables {variables}.")

    def _statements(self, _: str) -> str:
        step = self._interpreter.step
        in_force = step.procedure.in_force if step and step.procedure else ()
        waiting = step.group if step else ()
        lines = [f"{node.span.text};" for node in in_force]
        lines += [f"{entry.statement.text.strip()};  /* waits for RUN */" for entry in waiting]
        return "\n".join(lines) or "No statements are in force."

    def _fit(self) -> Fit:
        if not self._workspace.fits:
            raise CatpyError("Nothing has been fitted yet. Type a MODEL statement, and then: run;")
        return report_of(self._workspace).fits[-1]

    def _operators(self, _: str) -> str:
        return str(self._fit().operators)

    def _plot(self, argument: str) -> str:
        kind, _, rest = argument.partition(" ")
        kind, file = ("", argument) if "." in kind else (kind.lower(), rest.strip().strip("'\""))
        unused = (Path(f"plot{number}.png") for number in count(1))
        path = Path(file).expanduser() if file else next(p for p in unused if not p.exists())
        if path.suffix.lower() not in (".png", ".svg", ".pdf"):
            raise CatpyError("A plot is saved as .png, .svg or .pdf. End the file's name with one.")
        figure = self._fit().plot(kind or None)
        with replacing(path) as scratch:
            figure.savefig(scratch, format=path.suffix.lower()[1:], dpi=150)
        return f"The plot is in {path}."

    def _save(self, argument: str) -> str:
        name, replace = re.subn(r"\s+replace$", "", argument, flags=re.I)
        path = Path(name.strip("'\"")).expanduser()
        path = path if path.suffix else path.with_name(f"{path.name or 'catpy'}.cat")
        check_destination(path, self._workspace.paths.inputs - self._saved)
        if path.exists() and not replace and path.resolve() not in self._saved:
            raise CatpyError(f"{path} exists already. To overwrite it, type: save {name} replace")
        if not self._interpreter.transcript:
            raise CatpyError("Nothing has run yet, so there is nothing to save.")
        if path.suffix.lower() in (".cat", ".sas"):
            write_text(path, program_of(self._interpreter, path.resolve().parent))
            answer = f"The statements that worked are in {path}."
        else:
            report_of(self._workspace).save(path)
            answer = f"The report is in {path}."
        self._saved.add(path.resolve())
        return answer


def _contents(data: Dataset | Unusable) -> str:
    return " ".join(data.variables) if isinstance(data, Dataset) else f"unusable: {data.reason}"
