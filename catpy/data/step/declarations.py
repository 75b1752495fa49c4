"""The statements that describe variables and do nothing when a row passes."""

from __future__ import annotations

import math
from dataclasses import replace

from catpy.core import limits
from catpy.core.errors import CatpyError
from catpy.core.source import Span
from catpy.core.wording import plural
from catpy.data.column import Value
from catpy.data.expressions.compiler import constants
from catpy.data.expressions.pdv import Slot, SlotArray
from catpy.data.step.context import Context
from catpy.syntax import datastep as ds
from catpy.syntax import nodes
from catpy.syntax.nodes import FormatName, Name, Node, Number, String


class Declarations:
    def __init__(self, step: Context) -> None:
        self._step, self._pdv = step, step.pdv
        self.informats: dict[str, FormatName] = {}
        self.initial: dict[Slot, tuple[Value, Span]] = {}
        self._retain_all = False

    def declare(self, node: Node) -> None:
        pdv = self._pdv
        match node:
            case ds.Array():
                self._array(node)
            case ds.Retain():
                self._retain(node)
            case ds.Length():
                for items, dollar, length in node.items:
                    for name in pdv.expand(items):
                        self._length(name, bool(dollar), _size(length))
            case ds.Attrib():
                for items, attributes in node.items:
                    for attribute in sorted(attributes, key=lambda a: a.keyword != "length"):
                        self.declare(_statement_for(attribute, items, pdv.expand(items)))
            case nodes.Label():
                for name, label in node.items:
                    slot = pdv.declare(name)
                    slot.variable = replace(slot.variable, label=label.value)
            case nodes.Format() | ds.Informat():
                for items, layout in node.items:
                    for name in pdv.expand(items):
                        self._attach(name, layout, informat=isinstance(node, ds.Informat))

    def finish(self) -> None:
        for slot in self._pdv.slots.values():
            slot.retained |= self._retain_all
            if slot.variable.format:
                slot.variable.format.check_type(slot.name, bool(slot.character))
        for slot, (value, span) in self.initial.items():
            if value != value:
                continue
            if isinstance(value, str) != bool(slot.character):
                raise CatpyError(f"The first value of {slot.name} is of the wrong type.", span)
            self._pdv.store(slot, span)(value)

    def _length(self, name: Name, character: bool, length: int) -> None:
        slot = self._pdv.declare(name, character, length)
        if slot.character != character:
            raise CatpyError(f"{name.text} already has the other type. Move this up.", name.span)
        if character and slot.length != length:
            self._step.library.log.warn(
                f"{name.text} already has length {slot.length}, and keeps it, as in SAS. Put "
                "LENGTH before the first statement that uses it.",
                name.span,
            )

    def _attach(self, name: Name, layout: FormatName | None, *, informat: bool) -> None:
        form = None if layout is None or informat else self._pdv.formats.named(layout)
        character, length = None, 8
        if layout and layout.name.startswith("$"):
            labels = [len(r.label) for r in form.labels.ranges] if form and form.labels else []
            character, length = True, layout.width or max(labels, default=8) or 1
        slot = self._pdv.declare(name, character, length)
        if not informat:
            slot.variable = replace(slot.variable, format=form)
        elif layout:
            self.informats[name.key] = layout

    def _retain(self, node: ds.Retain) -> None:
        self._retain_all |= not node.items
        for items, given in node.items:
            names = [
                Name(name.span, slot.name) if slot else name
                for name in self._pdv.expand(items)
                for slot in (
                    self._pdv.arrays[name.key].slots if name.key in self._pdv.arrays else [None]
                )
            ]
            values = (
                constants((given,)) * len(names)
                if isinstance(given, Number | String)
                else constants(given or ())
            )
            self._start(names, values, node.span)

    def _start(self, names: list[Name], values: list[Value], span: Span) -> None:
        if len(values) > len(names):
            raise CatpyError(
                f"There are {len(values)} values for {plural(len(names), 'variable')}.", span
            )
        for name, value in zip(names, values, strict=False):
            text = isinstance(value, str)
            self.initial[self._pdv.declare(name, text, max(1, len(value)) if text else 8)] = (
                value,
                span,
            )
        for name in names:
            self._pdv.declare(name).retained = True

    def _array(self, node: ds.Array) -> None:
        pdv = self._pdv
        if node.name.key in pdv.slots or node.name.key in pdv.arrays:
            raise CatpyError(
                f"{node.name.text} is already in use. Rename the array.", node.name.span
            )
        names = pdv.expand(node.variables or ())
        temporary = [name.key for name in names] == ["_temporary_"]
        initial = constants(node.initial or ())
        bounds = [_bounds(bound, len(names)) for bound in node.bounds or ("*",)]
        size = math.prod(max(0, high - low + 1) for low, high in bounds)
        if not 0 < size <= limits.LIST_LENGTH:
            raise CatpyError(f"An array has from 1 to {limits.LIST_LENGTH:,} elements.", node.span)
        if temporary or not names:
            # The blank makes sure that no program can name a temporary element.
            stem = f"{node.name.text} " if temporary else node.name.text
            names = [Name(node.span, f"{stem}{place}") for place in range(1, size + 1)]
        if len(names) != size:
            raise CatpyError(
                f"{node.name.text} has {plural(size, 'element')} but lists {len(names)}. Make "
                "them agree, or write {*}.",
                node.span,
            )
        known = [pdv.slots[name.key].character for name in names if name.key in pdv.slots]
        character = bool(node.character) or any(known)
        slots = [
            pdv.declare(name, character, _size(node.length) if node.length else 8) for name in names
        ]
        if any(slot.character != character for slot in slots):
            raise CatpyError("An array's variables must be all numeric or all text.", node.span)
        for slot in slots:
            slot.assigned = True
            slot.dropped |= temporary
        if initial or temporary:
            self._start(names, initial, node.span)
        pdv.arrays[node.name.key] = SlotArray(slots, bounds)
        if not node.bounds:
            index = Name(node.span, "_I_")
            self._step.flag(index)
            self._step.expressions.implicit[node.name.key] = nodes.Call(
                node.span, node.name, (index,)
            )


def _statement_for(
    attribute: ds.Attribute, items: tuple[nodes.Variables, ...], names: list[Name]
) -> Node:
    span = attribute.span
    match attribute.keyword, attribute.value:
        case "length", Number() as length:
            return ds.Length(span, ((items, attribute.character, length),))
        case "length", FormatName(name="$" | "", width=int(width)) as layout:
            return ds.Length(span, ((items, layout.name, Number(span, width)),))
        case "label", String() as label:
            return nodes.Label(span, tuple((name, label) for name in names))
        case "format", FormatName() as layout:
            return nodes.Format(span, ((items, layout),))
        case "informat", FormatName() as layout:
            return ds.Informat(span, ((items, layout),))
    raise CatpyError("ATTRIB takes LENGTH=$8, LABEL='text', FORMAT=5.2 and INFORMAT=5.2.", span)


def _bounds(bound: str | Number | nodes.IntegerRange, listed: int) -> tuple[int, int]:
    if isinstance(bound, nodes.IntegerRange):
        return int(bound.low.value), int(bound.high.value)
    return 1, listed if isinstance(bound, str) else int(bound.value)


def _size(length: Number) -> int:
    if not 1 <= length.value <= limits.TEXT_LENGTH:
        raise CatpyError(f"A length is from 1 to {limits.TEXT_LENGTH:,}.", length.span)
    return int(length.value)
