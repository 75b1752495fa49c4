"""The forms of a report. Each is a module here, with a function `render(document)`."""

from __future__ import annotations

import importlib
from pathlib import Path
from typing import TYPE_CHECKING

from catpy.core.errors import CatpyError
from catpy.core.wording import listing

if TYPE_CHECKING:  # `catpy --help` lists the formats, and must not wait for numpy
    from catpy.report.document import Document

# Each format's module, and the endings of its files.
FORMATS = {
    "text": (".txt", ".lst"),
    "json": (".json",),
    "html": (".html", ".htm"),
    "markdown": (".md",),
    "latex": (".tex",),
    "csv": (".csv",),
}
# Text under one of these endings would pass for something that it is not.
_OTHER_ENDINGS = (".pdf", ".rtf", ".docx", ".xlsx", ".parquet", ".png", ".cat", ".sas")


def format_of(path: Path) -> str:
    """The format that a file's ending asks for. An unknown ending gets plain text."""
    ending = path.suffix.lower()
    if ending in _OTHER_ENDINGS:
        usual = listing((endings[0] for endings in FORMATS.values()), last="or")
        raise CatpyError(f"catpy writes no {path.suffix} report. End the name with {usual}.")
    return next((name for name, endings in FORMATS.items() if ending in endings), "text")


def render(document: Document, format: str = "text") -> str:
    """A document in one of the FORMATS."""
    if format not in FORMATS:
        raise CatpyError(f"There is no format {format}. Choose {listing(FORMATS, last='or')}.")
    rendered: str = importlib.import_module(f"{__name__}.{format}").render(document)
    return rendered
