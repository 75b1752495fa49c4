"""ODS SELECT, EXCLUDE and OUTPUT. Each request lasts for the next procedure that runs."""

from __future__ import annotations

from dataclasses import dataclass, field

from catpy.core.wording import suggestion
from catpy.data.library import Library, Unusable, name_of
from catpy.procs.datasets import dataset_of
from catpy.report.table import Table
from catpy.syntax.nodes import DataSet, Name, OdsFilter, OdsOutput


@dataclass
class _Request:
    name: Name
    target: DataSet | None  # None for a name in SELECT or EXCLUDE
    tables: list[Table] = field(default_factory=list)
    stored: int = 0
    used: bool = False

    def matches(self, table: Table) -> bool:
        return self.name.key.rpartition(".")[2] == table.name.lower()


class Ods:
    def __init__(self, library: Library) -> None:
        self._library = library
        self._requests: list[_Request] = []
        self._selecting = False  # whether the names listed are the ones to show
        self._silent = False  # SELECT NONE or EXCLUDE ALL, which last until they are undone
        self._offered: list[str] = []

    def obey(self, statement: OdsOutput | OdsFilter) -> None:
        if isinstance(statement, OdsOutput):
            names = {name.key for name, _ in statement.targets}
            self._requests = [
                r for r in self._requests if not r.target or (names and r.name.key not in names)
            ]
            self._requests += [_Request(name, target) for name, target in statement.targets]
            return
        selecting, names = statement.keyword == "select", {name.key for name in statement.names}
        blanket = names & {"all", "none"}
        if blanket or selecting != self._selecting:
            self._requests = [request for request in self._requests if request.target]
        self._selecting, self._silent = selecting, bool(blanket) and selecting == ("none" in names)
        if not blanket:
            self._requests += [_Request(name, None) for name in statement.names]

    def offer(self, table: Table) -> bool:
        """Whether to show a table, which is kept in any case if ODS OUTPUT wants it."""
        self._offered.append(table.name)
        wanting = [request for request in self._requests if request.matches(table)]
        for request in wanting:
            request.tables.append(table)
        if self._silent or all(request.target for request in self._requests):
            return not self._silent
        return self._selecting == any(not request.target for request in wanting)

    def after_run(self) -> None:
        for request in self._requests:
            request.used = True
            if request.target and len(request.tables) > request.stored:
                request.stored = len(request.tables)
                self._library.store(request.target, dataset_of(request.tables))

    def withdraw(self) -> None:
        """Forget the tables of a RUN group that is taken back."""
        for request in self._requests:
            if request.target:
                del request.tables[request.stored :]

    def invalidate(self, reason: Unusable) -> None:
        for request in self._requests:
            request.used = True
            if request.target:
                self._library.add(name_of(request.target.name), reason)
        self._requests = []

    def after_step(self) -> None:
        for request in self._requests:
            if request.used and not request.tables:
                hint = suggestion(request.name.text, self._offered, "tables made")
                self._library.log.warn(
                    f"The step made no table {request.name.text}. {hint}", request.name.span
                )
                if request.target:
                    reason = Unusable(
                        f"ODS OUTPUT found no table {request.name.text} to put in it."
                    )
                    self._library.add(name_of(request.target.name), reason, newest=False)
        self._requests = [request for request in self._requests if not request.used]
        self._offered = []
