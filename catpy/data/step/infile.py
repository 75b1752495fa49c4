"""The options of INFILE, and the text that it names."""

from __future__ import annotations

from dataclasses import dataclass
from enum import Enum

from catpy.core.source import Span
from catpy.data.expressions.scope import Slot
from catpy.data.io import encodings
from catpy.syntax import options
from catpy.syntax.nodes import Name
from catpy.syntax.settings import Settings, option, switch


class ShortLine(Enum):
    """What INPUT does when a line ends before its values do."""

    FLOWOVER = "flowover"  # goes on to the next line
    MISSOVER = "missover"  # reads the rest as missing, and a value that is cut short too
    TRUNCOVER = "truncover"  # reads the rest as missing, and keeps a value that is cut short
    STOPOVER = "stopover"  # fails


class InfileSettings(Settings, owner="INFILE"):
    """How the lines of a file are read."""

    dlm: str = option(options.text, "", aliases="delimiter")
    dsd: bool = switch()
    flowover: bool = switch()
    missover: bool = switch()
    truncover: bool = switch()
    stopover: bool = switch()
    pad: bool = switch()
    expandtabs: bool = switch()
    firstobs: int | None = option(options.whole(1), None)
    obs: int | None = option(options.whole(0), None)
    linesize: int | None = option(options.whole(1), None, aliases="ls lrecl")
    end: Name | None = option(options.variable, None)
    encoding: str | None = option(encodings.read_option, None)
    termstr: str = option(options.word("crlf lf cr"), "lf")  # each is recognised without it

    @property
    def short_line(self) -> ShortLine:
        """The rule for short lines. Of several, TRUNCOVER wins, and then MISSOVER."""
        if self.truncover:
            return ShortLine.TRUNCOVER
        if self.missover:
            return ShortLine.MISSOVER
        return ShortLine.STOPOVER if self.stopover else ShortLine.FLOWOVER


@dataclass(frozen=True, eq=False)
class DataFile:
    """Text that INPUT reads: a file, or the step's DATALINES if it is `inline`."""

    region: Span
    settings: InfileSettings
    lines: slice  # that FIRSTOBS= and OBS= leave
    inline: bool
    end: Slot | None = None  # END=
