"""The DATA step, as one of the interpreter's steps."""

from collections.abc import Sequence
from itertools import count

from catpy.data.step import run_step
from catpy.procs.base import Procedure, Takes
from catpy.syntax import parser
from catpy.syntax.datastep import Data
from catpy.syntax.nodes import DataSet, Name, Node
from catpy.syntax.settings import Settings


class DataStep(Procedure[Settings]):
    """Makes data sets a row at a time. It takes whatever its grammar has."""

    language = "data"
    settings_type = Settings
    statements = (Takes("", Node),)

    @classmethod
    def keywords(cls) -> list[str]:
        """The words that may start a statement, an assignment apart."""
        return parser.keywords(cls.language)

    def run(self, statements: Sequence[Node]) -> None:
        """Run the step. As in SAS, one that names no data set makes DATA1, DATA2 and so on."""
        header, span = self.header, self.header.span
        if not isinstance(header, Data) or not header.outputs:
            name = next(f"data{n}" for n in count(1) if f"data{n}" not in self.library.sets)
            header = Data(span, (DataSet(span, Name(span, name), ()),))
        run_step(header, statements, self.library, self.environment.symbols)
