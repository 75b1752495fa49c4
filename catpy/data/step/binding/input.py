"""Binds INFILE and INPUT."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import cycle
from typing import NamedTuple

from catpy.core import limits
from catpy.core.errors import CatpyError
from catpy.core.source import Span
from catpy.data import informats
from catpy.data.expressions import tree
from catpy.data.expressions.scope import DEFAULT_LENGTH, Slot
from catpy.data.step import program
from catpy.data.step.binding.context import StepContext
from catpy.data.step.infile import DataFile, InfileSettings
from catpy.data.step.program import Hold, InputItem, Motion
from catpy.syntax import datastep as ds
from catpy.syntax.nodes import Call, FormatName, Name

_INLINE = ("datalines", "datalines4", "cards", "cards4", "lines", "lines4")
_MOST_DECIMALS = 31  # of an informat, as in SAS


class _OneField(NamedTuple):
    """One variable of an INPUT statement, and how it is to be read."""

    span: Span
    target: Name | Call
    modifiers: tuple[str, ...]
    layout: FormatName | ds.Columns | None


class InputBinder:
    """Binds the INFILE and INPUT statements of one step, and lists the `files` that they read."""

    def __init__(
        self, context: StepContext, lines: Span | None, attached: Mapping[str, FormatName]
    ) -> None:
        self._context, self._scope = context, context.scope
        self._lines = lines  # the step's DATALINES
        self._attached = attached  # by INFORMAT statements
        self._named: set[tuple[str, int]] = set()
        self.lines_per_row = 1.0
        self.files = [self._file(lines, InfileSettings(), inline=True)] if lines else []

    def infile(self, node: ds.Infile) -> program.ChooseFile:
        """INFILE, whose file is read here."""
        settings = InfileSettings.read(node.options)
        inline = isinstance(node.file, Name) and node.file.key in _INLINE
        if not inline:
            region = self._context.library.paths.source(node.file, settings.encoding).whole
        elif self._lines:
            region = self._lines
        else:
            raise CatpyError("This step has no DATALINES. Add them at its end.", node.span)
        if (region.source.name, region.start) in self._named:
            raise CatpyError("An INFILE above reads the same data. Use one for both.", node.span)
        self._named.add((region.source.name, region.start))
        self.files.append(self._file(region, settings, inline=inline))
        return program.ChooseFile(node.span, self.files[-1])

    def input(self, node: ds.Input) -> program.ReadLine:
        """INPUT, with its lists and groups written out as single values."""
        hold = Hold(next((item for item in node.items if isinstance(item, str)), ""))
        parts = [p for item in node.items if not isinstance(item, str) for p in self._parts(item)]
        items: list[InputItem] = []
        for part in parts:
            items += [self._pointer(part)] if isinstance(part, ds.Pointer) else self._field(part)
        spread, lines = _spread(items), _lines_named(items)
        self.lines_per_row = max([self.lines_per_row, *lines])
        constant = [line for line in lines if line < math.inf]
        if constant and hold is Hold.NOT:  # the row ends at the last line that the statement names
            items.append(_move(Motion.TO_LINE, max(constant), node.span))
        return program.ReadLine(node.span, tuple(items), hold, spread)

    def _file(self, region: Span, settings: InfileSettings, *, inline: bool) -> DataFile:
        first, last = self._context.library.row_limits(settings.firstobs, settings.obs)
        end = self._scope.automatic(settings.end) if settings.end else None
        return DataFile(region, settings, slice(first - 1, last), inline, end)

    def _parts(
        self, item: ds.Field | ds.FieldGroup | ds.Pointer
    ) -> Iterator[_OneField | ds.Pointer]:
        """An item as pointers and fields of one variable each."""
        if isinstance(item, ds.Pointer):
            yield item
        elif isinstance(item, ds.FieldGroup):
            yield from self._group(item)
        else:
            for target in self._targets(item):
                yield _OneField(item.span, target, item.modifiers, item.layout)

    def _targets(self, field: ds.Field) -> list[Name] | list[Call]:
        if not isinstance(field.target, Call):
            return self._scope.expand([field.target])
        if field.target.arguments == ("*",):
            return self._scope.elements(field.target.name, field.span)
        return [field.target]

    def _group(self, node: ds.FieldGroup) -> Iterator[_OneField | ds.Pointer]:
        """(variables) (informats), of which the second list is used over and over."""
        layout = [item for item in node.items for _ in range(_repeats(item))]
        if all(isinstance(item, ds.Pointer) for item in layout):
            raise CatpyError("This list needs an informat, a $ or a colon.", node.span)
        names = self._scope.expand(node.variables)
        if not any(isinstance(item, ds.GroupInformat) for item in layout):
            shared = tuple(item.modifier for item in layout if isinstance(item, ds.GroupModifier))
            yield from (_OneField(name.span, name, shared, None) for name in names)
            return
        items = cycle(layout)
        for name in names:
            modifiers: tuple[str, ...] = ()
            while not isinstance(item := next(items), ds.GroupInformat):
                if isinstance(item, ds.Pointer):
                    yield item
                else:
                    modifiers += (item.modifier,)
            yield _OneField(name.span, name, modifiers, item.informat)

    def _pointer(self, node: ds.Pointer) -> InputItem:
        if node.amount is None:
            return program.NextLine(node.span)
        amount = self._context.expressions.value(node.amount)
        if isinstance(amount, tree.Character):
            raise CatpyError("A pointer needs a number. @'text' is not supported.", node.span)
        return program.MovePointer(node.span, Motion(node.symbol), amount)

    def _field(self, field: _OneField) -> list[InputItem]:
        """The reading of one value. Column input is a move of the pointer, and formatted input."""
        layout = field.layout
        if isinstance(layout, ds.Columns):
            move = _move(Motion.TO_COLUMN, layout.first.value, layout.span)
            return [move, self._value(field, _column_informat(layout))]
        if layout is None and isinstance(field.target, Name):
            layout = self._attached.get(field.target.key)
        return [self._value(field, layout)]

    def _value(self, field: _OneField, layout: FormatName | None) -> InputItem:
        span, modifiers = field.span, field.modifiers
        name, width = (layout.name, layout.width) if layout else ("", None)
        character = "$" in modifiers or name.startswith("$")
        length = width or DEFAULT_LENGTH
        target = self._context.target(field.target, character=character, length=length)
        slot = tree.slots_of(target)[0]
        if character and not slot.character:
            raise CatpyError(f"{slot.name} is numeric earlier in this step. Remove the $.", span)
        informat = self._informat(slot, layout or FormatName(span, "", None, None), span)
        quiet = "?" in modifiers or "??" in modifiers
        if field.layout is None or ":" in modifiers or "&" in modifiers:
            return program.ReadWord(span, target, informat, quiet, phrase="&" in modifiers)
        usual = slot.length if slot.character else informats.WIDTHS.get(name, tree.NUMBER_WIDTH)
        return program.ReadColumns(span, target, informat, quiet, width or usual)

    def _informat(self, slot: Slot, layout: FormatName, span: Span) -> informats.Informat:
        if slot.character and not layout.name:
            layout = replace(layout, name="$")
        if layout.name.startswith("$") != slot.character:
            raise CatpyError(f"{slot.name} is text, so its informat needs a $.", span)
        return informats.informat(layout, self._context.library.missing_letters)


def _move(motion: Motion, amount: float, span: Span) -> program.MovePointer:
    return program.MovePointer(span, motion, tree.NumberConstant(span, amount))


def _lines_named(items: Sequence[InputItem]) -> list[float]:
    """The n of each #n, or infinity for one that is computed."""
    return [
        item.amount.value if isinstance(item.amount, tree.NumberConstant) else math.inf
        for item in items
        if isinstance(item, program.MovePointer) and item.motion is Motion.TO_LINE
    ]


def _spread(items: Sequence[InputItem]) -> int:
    """The lines that values are meant to flow over, as a lone #n after them all declares."""
    closing, earlier = _lines_named(items[-1:]), items[:-1]
    changes_line = _lines_named(earlier) or any(isinstance(i, program.NextLine) for i in earlier)
    return int(closing[0]) if closing and closing[0] < math.inf and not changes_line else 1


def _repeats(item: ds.GroupInformat | ds.GroupModifier | ds.Pointer) -> int:
    """How many times an item of a group counts, as 3*2. does three."""
    if isinstance(item, ds.Pointer) or not item.repeat:
        return 1
    return min(int(item.repeat.rstrip("* ")), limits.LIST_LENGTH)


def _column_informat(columns: ds.Columns) -> FormatName:
    """The informat w.d that reads a range of columns."""
    first, last = int(columns.first.value), int((columns.last or columns.first).value)
    if not 1 <= first <= last <= limits.TEXT_LENGTH:
        raise CatpyError("Columns count from 1, and run from low to high.", columns.span)
    decimals = int(columns.decimals[1:]) if columns.decimals else 0
    return FormatName(columns.span, "", last - first + 1, min(decimals, _MOST_DECIMALS))
