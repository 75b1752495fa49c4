"""INFILE and INPUT."""

from __future__ import annotations

import codecs
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from itertools import cycle

from catpy.core import limits
from catpy.core.errors import CatpyError
from catpy.core.source import Span
from catpy.data import informats
from catpy.data.step.context import Action, Context, Signal
from catpy.data.step.records import EndOfDataError, Records
from catpy.syntax import datastep as ds
from catpy.syntax import options
from catpy.syntax.nodes import Call, FormatName, Name, Number, Option
from catpy.syntax.options import OptionSet

Move = Callable[[Records], None]


def _encoding(option: Option) -> str:
    name = option.value.text if isinstance(option.value, Name) else options.text(option)
    try:
        "".encode(name := {"wlatin1": "cp1252", "wlatin2": "cp1250"}.get(name.lower(), name))
    except (LookupError, ValueError):
        raise options.wrong(option, "an encoding such as 'utf-8' or 'wlatin1'") from None
    return codecs.lookup(name).name


_INFILE = OptionSet(
    "INFILE",
    options.flags("dsd flowover missover truncover stopover pad expandtabs")
    | {
        "dlm": options.text,
        "firstobs": options.whole(1),
        "obs": options.whole(0),
        "linesize": options.whole(1),
        "end": options.variable,
        "encoding": _encoding,
        "termstr": options.word("crlf lf cr"),  # every kind of line end is recognised anyway
    },
    {"delimiter": "dlm", "ls": "linesize", "lrecl": "linesize"},
)


class Inputs:
    def __init__(
        self, step: Context, lines: Span | None, attached: Mapping[str, FormatName]
    ) -> None:
        self._step, self._lines, self._attached = step, lines, attached
        self._files: list[Records] = []
        self._named: set[tuple[str, int]] = set()
        self._ends: dict[Records, int] = {}
        self._current = lines and self._open(lines, {}, inline=True)

    def _open(self, region: Span, given: Mapping[str, object], *, inline: bool) -> Records:
        records = Records(
            region, {**self._step.library.rows, **given}, self._step.pdv, inline=inline
        )
        self._step.input_size += region.end - region.start
        if not self._files:
            self._step.before_pass.append(self._release)
        self._files.append(records)
        return records

    def _release(self) -> None:
        for records in self._files:
            if records.held == "@":
                records.held = ""

    def infile(self, node: ds.Infile) -> Action:
        given = _INFILE.read(node.options)
        if isinstance(node.file, Name) and re.fullmatch("(datalines|cards|lines)4?", node.file.key):
            if self._lines is None:
                raise CatpyError("This step has no DATALINES. Add them at its end.", node.span)
            records = self._open(self._lines, given, inline=True)
        else:
            source = self._step.library.paths.source(node.file, given.get("encoding"))
            records = self._open(source.whole, given, inline=False)
        if (place := (records.place.source.name, records.place.start)) in self._named:
            raise CatpyError("An INFILE above reads the same data. Use one for both.", node.span)
        self._named.add(place)
        if "end" in given:
            self._ends[records] = self._step.flag(given["end"])

        def choose() -> None:
            self._current = records

        return choose

    def input(self, node: ds.Input) -> Action:
        hold = next((item for item in node.items if isinstance(item, str)), "")
        items = [
            part for item in node.items if not isinstance(item, str) for part in self._parts(item)
        ]
        moves = [self._field(i) if isinstance(i, ds.Field) else self._pointer(i) for i in items]
        lines = [
            i.amount.value
            for i in items
            if isinstance(i, ds.Pointer) and i.symbol == "#" and isinstance(i.amount, Number)
        ]
        if lines and not hold:
            moves.append(lambda records: records.go_to(int(max(lines))))
        step, crossing = self._step, hold == "@@"
        buffer = step.pdv.slots.get("_infile_")

        def read() -> Signal | None:
            records = self._current
            if records is None:
                raise CatpyError("INPUT has nothing to read. Add DATALINES or INFILE.", node.span)
            step.reads += 1
            try:
                records.begin(crossing)
                for move in moves:
                    move(records)
            except EndOfDataError:
                if records.fields:
                    step.library.log.warn(
                        "The data ends in the middle of a row, which is dropped. Look for a "
                        "missing value, here or above.",
                        records.place,
                    )
                return Signal.STOP
            records.held = hold
            if buffer:
                step.pdv.values[buffer.index] = records.line.rstrip(" ")
            if records in self._ends:
                step.pdv.values[self._ends[records]] = float(records.exhausted)
            return None

        return read

    def _parts(
        self, item: ds.Field | ds.FieldGroup | ds.Pointer
    ) -> Iterator[ds.Field | ds.Pointer]:
        """An item as pointers and fields of one variable each."""
        if isinstance(item, ds.Field) and not isinstance(item.target, Call):
            for name in self._step.pdv.expand([item.target]):
                yield ds.Field(item.span, name, item.modifiers, item.layout)
        elif (
            isinstance(item, ds.Field)
            and isinstance(item.target, Call)
            and item.target.arguments == ("*",)
        ):
            for slot in self._step.expressions.array(item.target.name).slots:
                yield replace(item, target=Name(item.span, slot.name))
        elif isinstance(item, ds.FieldGroup):
            yield from self._group(item)
        else:
            yield item

    def _group(self, node: ds.FieldGroup) -> Iterator[ds.Field | ds.Pointer]:
        """(variables) (informats), of which the second list is used over and over."""
        layout = [
            item
            for item in node.items
            for _ in range(
                min(int((getattr(item, "repeat", "") or "1").rstrip("* ")), limits.LIST_LENGTH)
            )
        ]
        if all(isinstance(item, ds.Pointer) for item in layout):
            raise CatpyError("This list needs an informat, a $ or a colon.", node.span)
        listed = not any(isinstance(item, ds.GroupInformat) for item in layout)
        modifiers = tuple(item.modifier for item in layout if isinstance(item, ds.GroupModifier))
        items = cycle(layout)
        for name in self._step.pdv.expand(node.variables):
            if listed:
                yield ds.Field(name.span, name, modifiers, None)
                continue
            pending: tuple[str, ...] = ()
            while not isinstance(item := next(items), ds.GroupInformat):
                if isinstance(item, ds.Pointer):
                    yield item
                else:
                    pending += (item.modifier,)
            yield ds.Field(name.span, name, pending, item.informat)

    def _pointer(self, node: ds.Pointer) -> Move:
        if node.amount is None:
            return Records.advance
        amount = self._step.expressions.compile(node.amount)
        if amount.length is not None:
            raise CatpyError("A pointer needs a number. @'text' is not supported.", node.span)

        def move(records: Records) -> None:
            value = amount.run()
            count = int(value) if value == value else 0
            if node.symbol == "#":
                records.go_to(count)
            else:
                records.column = max(0, count - 1 if node.symbol == "@" else records.column + count)

        return move

    def _field(self, node: ds.Field) -> Move:
        target, layout, span = node.target, node.layout, node.span
        assert isinstance(target, Name | Call)
        listed = layout is None or bool({":", "&"} & set(node.modifiers))
        first = None
        if isinstance(layout, ds.Columns):
            first, last = int(layout.first.value), int((layout.last or layout.first).value)
            if not 1 <= first <= last <= limits.TEXT_LENGTH:
                raise CatpyError("Columns count from 1, and run from low to high.", layout.span)
            layout = FormatName(
                span, "", last - first + 1, min(31, int((layout.decimals or ".0")[1:]))
            )
        elif layout is None and isinstance(target, Name):
            layout = self._attached.get(target.key)
        width = layout.width if layout else None
        character = "$" in node.modifiers or bool(layout and layout.name.startswith("$"))
        slot, store = self._step.target(target, character, width or 8)
        if character and not slot.character:
            raise CatpyError(f"{slot.name} is numeric earlier in this step. Remove the $.", span)
        convert: informats.Informat = informats.character if slot.character else informats.number
        if layout and (layout.name or not slot.character):
            if layout.name.startswith("$") != slot.character:
                raise CatpyError(f"{slot.name} is text, so its informat needs a $.", span)
            convert = informats.informat(layout)
        quiet, phrase = any("?" in modifier for modifier in node.modifiers), "&" in node.modifiers
        problem = (
            f"{slot.name} is numeric, and text that is not a number was read as missing. If it "
            "is meant to be text, put $ after it in INPUT."
        )
        usual = (
            slot.length
            if slot.character
            else informats.WIDTHS.get(layout.name if layout else "", 12)
        )
        pdv, size = self._step.pdv, width or usual

        def read(records: Records) -> None:
            if first:
                records.column = first - 1
            text = records.word(span, phrase=phrase) if listed else records.fixed(size, span)
            records.fields += 1
            if (value := convert(text)) is None:
                value = slot.blank
                if not quiet:
                    pdv.invalid(problem, span, text.strip(), records.place)
            store(value)

        return read
