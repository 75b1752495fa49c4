"""The DATA step, as one of the interpreter's steps."""

from collections.abc import Sequence
from itertools import count

from catpy.data.step import run_step
from catpy.procs.base import Procedure
from catpy.syntax.datastep import Data
from catpy.syntax.nodes import DataSet, Name, Node
from catpy.syntax.options import OptionSet


class DataStep(Procedure):
    language = "data"
    option_set = OptionSet("DATA", {})

    def run(self, statements: Sequence[Node]) -> None:
        header, span = self.header, self.header.span
        assert isinstance(header, Data)
        if not header.outputs:
            name = next(f"data{n}" for n in count(1) if f"data{n}" not in self.library.sets)
            header = Data(span, (DataSet(span, Name(span, name), ()),))
        run_step(header, statements, self.library, self.workspace.scanner.symbols)
