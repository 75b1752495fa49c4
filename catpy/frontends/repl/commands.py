"""What the REPL understands beside the language."""

from __future__ import annotations

import difflib
import re
from collections.abc import Iterable, Iterator
from itertools import count
from pathlib import Path

import numpy as np

from catpy.api.fit import Fit
from catpy.api.run import read_program, report_of
from catpy.core.errors import CatpyError
from catpy.core.files import check_destination, named_file, replacing, write_text
from catpy.core.source import Source
from catpy.core.wording import plural
from catpy.data.dataset import Dataset, row_count
from catpy.data.io import MODULES
from catpy.data.library import key_of
from catpy.frontends.repl.help import explain
from catpy.frontends.repl.transcript import program_of
from catpy.report.table import Style, Table, beside
from catpy.runtime.interactive import Interactive
from catpy.syntax.nodes import DataSet, Name
from catpy.syntax.scanner import is_complete

COMMANDS = ("help", "datasets", "show", "load", "statements", "operators", "plot", "save", "exit")
PLOTS = ("fit", "estimates", "margins", "residuals")
_COMMAND = re.compile(
    rf"\s*({'|'.join(COMMANDS)}|list|\?)(?:[ \t]+(?![=+(\[{{\s])([^\n;]*?))?[ \t]*;?\s*", re.I
)


def command_of(text: str) -> tuple[str, str] | None:
    """A command and its argument. QUIT with its semicolon is a statement, and without it, exit."""
    if text.strip().lower() == "run":
        return "run", ""
    if text.strip().lower() in ("quit", "endsas", "endsas;"):
        return "exit", ""
    if re.fullmatch(r"\s*[a-z]+\s*", text, re.I) and text.strip().lower() not in (
        *COMMANDS,
        "list",
    ):
        near = difflib.get_close_matches(text.strip().lower(), COMMANDS, 1, 0.75)
        return ("unknown", near[0]) if near else None
    found = _COMMAND.fullmatch(re.sub(r"^\s*help\((.*)\)", r"help \1", text))
    return found and (
        {"?": "help", "list": "datasets"}.get(found[1].lower(), found[1].lower()),
        found[2] or "",
    )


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
    def __init__(self, interpreter: Interactive) -> None:
        self._interpreter, self._workspace = interpreter, interpreter.workspace
        self._saved: set[Path] = set()

    def obey(self, name: str, argument: str) -> None:
        if argument and name in ("datasets", "statements", "operators", "exit"):
            raise CatpyError(f"{name} takes nothing after it.")
        if not argument and name in ("load", "save"):
            raise CatpyError(f"{name} needs the name of a file. Type: help {name}")
        getattr(self, f"_{name}")(re.sub(r"""(['"])(.*)\1$""", r"\2", argument))

    def _run(self, _: str) -> None:
        self._interpreter.submit(Source.of_text("run;", "<input>"))

    def _unknown(self, nearest: str) -> None:
        raise CatpyError(f"There is no such command. Did you mean {nearest}?")

    def _help(self, topic: str) -> None:
        print(explain(topic))

    def _datasets(self, _: str) -> None:
        library = self._workspace.library
        if not library.sets:
            print("There are no data sets yet. Type a DATA step, or: load FILE.csv")
            return
        names = [name + (" (newest)" if name == library.last else "") for name in library.sets]
        about = [
            " ".join(found.variables) if isinstance(found, Dataset) else f"unusable: {found.reason}"
            for found in library.sets.values()
        ]
        print(
            Table("Datasets", "Data Sets", {"Name": names, "Variables": about}, style=Style(2)),
            end="\n\n",
        )

    def _show(self, argument: str) -> None:
        found = re.fullmatch(r"([^\W\d][\w.]*)?\s*(\d{1,9})?", argument)
        if found is None:
            raise CatpyError("Type show, then a data set's name and a number of rows if you like.")
        span = Source("<input>", f"show {argument}").whole
        dataset = self._workspace.library.find(
            DataSet(span, Name(span, found[1] or "_last_"), ()), span
        )
        columns = dataset.load()
        rows = np.arange(min(row_count(columns), int(found[2] or 10)))
        data = beside(
            {"Obs": rows + 1},
            {name: column.take(rows).dense() for name, column in columns.items()},
            {},
        )
        title = f"{dataset.name}: {len(rows):,} of {plural(row_count(columns), 'row')}"
        print(
            Table(
                "Print",
                title,
                data,
                style=Style(1, dict(zip(data, data, strict=True)), literal=True),
            ),
            end="\n\n",
        )

    def _load(self, argument: str) -> None:
        if self._interpreter.step and self._interpreter.step.group:
            raise CatpyError(
                "Some statements are waiting. First type run; or drop them with run cancel;"
            )
        name, path = named_file(
            re.sub(r"""=\s*(['"])(.*)""", lambda m: "=" + m[2].removesuffix(m[1]), argument)
        )
        if path.suffix.lower()[1:] not in MODULES:
            self._interpreter.submit(read_program(path), then_run=True)
            return
        self._interpreter.supply(name, path)
        self._interpreter.leave_step()
        dataset = self._workspace.library.sets[key_of(name)]
        assert isinstance(dataset, Dataset)
        self._interpreter.log.note(f"{name} has the variables {' '.join(dataset.variables)}.")

    def _statements(self, _: str) -> None:
        step = self._interpreter.step
        in_force = [
            f"{node.span.text};"
            for node in (step.procedure.in_force if step and step.procedure else ())
        ]
        waiting = [
            f"{statement.text.strip()};  /* waits for RUN */"
            for statement, _ in (step.group if step else ())
        ]
        print("\n".join([*in_force, *waiting]) or "No statements are in force.")

    def _fit(self) -> Fit:
        if not self._workspace.fits:
            raise CatpyError("Nothing has been fitted yet. Type a MODEL statement, and then: run;")
        return report_of(self._workspace).fits[-1]

    def _operators(self, _: str) -> None:
        print(self._fit().operators)

    def _plot(self, argument: str) -> None:
        kind, _, rest = argument.partition(" ")
        kind, file = ("", argument) if "." in kind else (kind.lower(), rest.strip().strip("'\""))
        unused = (Path(f"plot{number}.png") for number in count(1))
        path = Path(file).expanduser() if file else next(p for p in unused if not p.exists())
        if path.suffix.lower() not in (".png", ".svg", ".pdf"):
            raise CatpyError("A plot is saved as .png, .svg or .pdf. End the file's name with one.")
        figure = self._fit().plot(kind or None)
        with replacing(path) as scratch:
            figure.savefig(scratch, format=path.suffix.lower()[1:], dpi=150)
        print(f"The plot is in {path}.")

    def _save(self, argument: str) -> None:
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
            print(f"The statements that worked are in {path}.")
        else:
            report_of(self._workspace).save(path)
            print(f"The report is in {path}.")
        self._saved.add(path.resolve())
