"""The sizes past which catpy refuses. docs/porting.md lists them for users."""

from catpy.core.errors import CatpyError
from catpy.core.source import Span

NESTING = 60  # brackets in a statement; DO and SELECT blocks
MACRO_DEPTH = 50  # macro calls and %INCLUDE files, one inside another
MACRO_CALLS = 20_000
MACRO_TEXT = 10_000_000  # characters that macros may add to a program
MACRO_VALUE = 65_534  # characters of a macro variable or argument, as in SAS
MACRO_PASSES = 100_000  # of the %DO loops of one call from open code
MACRO_OPEN_PASSES = 100  # that a %DO loop with no known end may make, however long they take
LIST_LENGTH = 100_000  # variables in a range, elements of an array
TEXT_LENGTH = 32_767  # of a character value or a format, as in SAS
EFFECTS = 5_000  # from one statement
PARAMETERS = 5_000
OCCASIONS = 400  # of long data in CATMOD, whose covariance is over all pairs of them
ARRAY_BYTES = 2 * 2**30  # of any one table, design or covariance
GENERATED_ROWS = 5_000_000  # that a DATA step writes beyond those it reads
GENERATED_VALUES = 100_000_000  # those rows times their variables
GENERATED_TEXT = 400_000_000  # characters in the distinct texts of those rows
LOOP_PASSES = 20_000_000  # of DO loops, for one row
LOOP_SECONDS = 3.0  # of processor time, for a loop that comes no nearer to an end
EM_CELLS = 5_000  # that the incomplete profiles of one population can reach
SYMMETRY_CELLS = 20_000


def check_size(values: float, what: str, advice: str, span: Span | None = None) -> None:
    """Refuse an array of this many numbers before it is allocated."""
    if values * 8 > ARRAY_BYTES:
        raise CatpyError(
            f"{what} would take {values * 8 / 2**30:,.3g} GB, and the limit is "
            f"{ARRAY_BYTES // 2**30} GB. {advice}",
            span,
        )
