"""ODS SELECT, EXCLUDE and OUTPUT. Each request lasts for the next procedure that runs."""

from __future__ import annotations

from catpy.core.wording import suggestion
from catpy.data.library import Library, Unusable, name_of
from catpy.procs.datasets import dataset_of
from catpy.report.table import Table
from catpy.syntax.nodes import DataSet, Name, OdsFilter, OdsOutput


class _TableRequest:
    """A table that an ODS statement names, and the tables of that name made so far."""

    def __init__(self, name: Name) -> None:
        self.name = name
        self.tables: list[Table] = []
        self.used = False  # whether a procedure has run since

    def matches(self, table: Table) -> bool:
        """Whether a table has the name. SAS's path before the name is not checked."""
        return self.name.key.rpartition(".")[2] == table.name.lower()


class _OutputRequest(_TableRequest):
    """A table that ODS OUTPUT wants in a data set."""

    def __init__(self, name: Name, target: DataSet) -> None:
        super().__init__(name)
        self.target = target
        self.stored = 0  # how many of the tables the data set has


class Ods:
    """The ODS requests in force, which decide what is shown and what becomes a data set."""

    def __init__(self, library: Library) -> None:
        self._library = library
        self._outputs: list[_OutputRequest] = []
        self._listed: list[_TableRequest] = []  # by SELECT or EXCLUDE
        self._selecting = False  # whether those listed are the ones to show
        self._silent = False  # SELECT NONE or EXCLUDE ALL, which last until they are undone
        self._offered: list[str] = []

    def request_output(self, statement: OdsOutput) -> None:
        """Execute ODS OUTPUT. Without tables, it cancels the earlier requests."""
        names = {name.key for name, _ in statement.targets}
        self._outputs = [each for each in self._outputs if names and each.name.key not in names]
        self._outputs += [_OutputRequest(name, target) for name, target in statement.targets]

    def filter(self, statement: OdsFilter) -> None:
        """Execute ODS SELECT or ODS EXCLUDE."""
        selecting = statement.keyword == "select"
        names = {name.key for name in statement.names}
        is_blanket = bool(names & {"all", "none"})
        if is_blanket or selecting != self._selecting:
            self._listed = []
        if not is_blanket:
            self._listed += map(_TableRequest, statement.names)
        self._selecting = selecting
        self._silent = is_blanket and selecting == ("none" in names)

    def offer(self, table: Table) -> bool:
        """Whether to show a table, which is kept in any case if ODS OUTPUT wants it."""
        self._offered.append(table.name)
        for request in (*self._listed, *self._outputs):
            if request.matches(table):
                request.tables.append(table)
        if self._silent or not self._listed:
            return not self._silent
        return self._selecting == any(request.matches(table) for request in self._listed)

    def after_run(self) -> None:
        """Store the tables that a RUN group has made."""
        for request in (*self._listed, *self._outputs):
            request.used = True
        for output in self._outputs:
            if len(output.tables) > output.stored:
                output.stored = len(output.tables)
                self._library.store(output.target, dataset_of(output.tables))

    def withdraw(self) -> None:
        """Forget the tables of a RUN group that is taken back."""
        for output in self._outputs:
            del output.tables[output.stored :]

    def invalidate(self, reason: Unusable) -> None:
        """End the requests, whose procedure did not run. Their data sets are unusable."""
        for output in self._outputs:
            self._library.add(name_of(output.target.name), reason)
        self._listed, self._outputs = [], []

    def after_step(self) -> None:
        """End the requests that a procedure has used, and warn of those that it did not meet."""
        for request in (*self._listed, *self._outputs):
            if request.used and not request.tables:
                self._report_unmet(request)
        self._listed = [request for request in self._listed if not request.used]
        self._outputs = [request for request in self._outputs if not request.used]
        self._offered = []

    def _report_unmet(self, request: _TableRequest) -> None:
        name = request.name
        hint = suggestion(name.text, self._offered, "tables made")
        self._library.log.warn(f"The step made no table {name.text}. {hint}", name.span)
        if isinstance(request, _OutputRequest):
            reason = Unusable(f"ODS OUTPUT found no table {name.text} to put in it.")
            self._library.add(name_of(request.target.name), reason, newest=False)
