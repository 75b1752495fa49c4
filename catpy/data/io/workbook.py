"""Excel and OpenDocument workbooks."""

from pathlib import Path

from catpy.core.errors import CatpyError
from catpy.core.files import require
from catpy.core.log import Log
from catpy.core.wording import suggestion
from catpy.data.io import FileLayout
from catpy.data.io.sheet import Sheet


def read(path: Path, log: Log, layout: FileLayout) -> Sheet:
    calamine = require("python_calamine", "files", "Reading a workbook")
    with path.open("rb") as file:
        book = calamine.CalamineWorkbook.from_filelike(file)
    names = book.sheet_names
    if layout.sheet is not None:
        names = [name for name in names if name.lower() == layout.sheet.lower().rstrip("$")]
        if not names:
            hint = suggestion(layout.sheet, book.sheet_names, "sheets")
            raise CatpyError(f"{path} has no sheet {layout.sheet}. {hint}")
    for name in names:
        sheet = book.get_sheet_by_name(name)
        if cells := sheet.to_python(skip_empty_area=False):
            break
    if len(names) > 1:
        log.note(f"{path} is read from its sheet {name}. SHEET= in PROC IMPORT picks another.")
    # A cell that is merged down a column means its value for every row that it covers.
    for (top, left), (bottom, right) in getattr(sheet, "merged_cell_ranges", None) or ():
        for row in cells[top + 1 : bottom + 1] if left == right and left < len(cells[0]) else ():
            row[left] = cells[top][left]
    rows = [(number, list(map(_text, row))) for number, row in enumerate(cells, 1)]
    return Sheet(str(path), rows, log, layout)


def _text(cell: object) -> str:
    return repr(cell).removesuffix(".0") if isinstance(cell, float) else str(cell)
