"""The statements that describe variables and do nothing when a row passes."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

from catpy.core import limits
from catpy.core.errors import CatpyError
from catpy.core.source import Span
from catpy.core.wording import plural
from catpy.data import missing
from catpy.data.column import Value
from catpy.data.expressions.operands import constant, constants, variable
from catpy.data.expressions.scope import DEFAULT_LENGTH, Slot, SlotArray
from catpy.data.step import program
from catpy.data.step.binding.context import StepContext
from catpy.syntax import datastep as ds
from catpy.syntax import nodes
from catpy.syntax.nodes import FormatName, Name, Node, Number, String


class Declarations:
    """Applies ARRAY, RETAIN, LENGTH, ATTRIB, LABEL, FORMAT and INFORMAT to a step's scope."""

    def __init__(self, context: StepContext) -> None:
        self._library, self._scope = context.library, context.scope
        self.informats: dict[str, FormatName] = {}  # by the variable's lower-case name
        self._initial: dict[Slot, tuple[Value, Span]] = {}
        self._retain_all = False

    def declare(self, node: Node) -> None:
        """Apply one statement, if it is a declaration."""
        match node:
            case ds.Array():
                self._array(node)
            case ds.Retain():
                self._retain(node)
            case ds.Length():
                self._lengths(node)
            case ds.Attrib():
                self._attributes(node)
            case nodes.Label():
                for name, label in node.items:
                    self._label(name, label)
            case nodes.Format() | ds.Informat():
                self._layouts(node)

    def accumulate(self, slot: Slot, span: Span) -> None:
        """Retain the variable of a sum statement, from 0 unless RETAIN says otherwise."""
        slot.retained = True
        self._initial.setdefault(slot, (0.0, span))

    def finish(self) -> program.Body:
        """Check what needs every type to be known, and return the setting of first values."""
        for slot in self._scope.slots.values():
            slot.retained |= self._retain_all
            if slot.variable.format:
                slot.variable.format.check_type(slot.name, slot.character)
        setup = []
        for slot, (value, span) in self._initial.items():
            if not isinstance(value, str) and missing.letter(value) == missing.PLAIN:
                continue  # a variable of either type starts so
            if isinstance(value, str) != slot.character:
                raise CatpyError(f"The first value of {slot.name} is of the wrong type.", span)
            slot.assigned = True
            setup.append(program.Assign(span, variable(slot, span), constant(value, span)))
        return tuple(setup)

    # ---- Attributes

    def _lengths(self, node: ds.Length) -> None:
        for items, dollar, length in node.items:
            for name in self._scope.expand(items):
                self._length(name, _checked_length(length), character=bool(dollar))

    def _layouts(self, node: nodes.Format | ds.Informat) -> None:
        attach = self._informat if isinstance(node, ds.Informat) else self._format
        for items, layout in node.items:
            for name in self._scope.expand(items):
                attach(name, layout)

    def _attributes(self, node: ds.Attrib) -> None:
        for items, attributes in node.items:
            for attribute in sorted(attributes, key=lambda each: each.keyword != "length"):
                self.declare(_statement_for(attribute, self._scope.expand(items)))

    def _length(self, name: Name, length: int, *, character: bool) -> None:
        slot = self._scope.declare(name, character=character, length=length)
        if slot.character != character:
            raise CatpyError(f"{name.text} already has the other type. Move this up.", name.span)
        if character and slot.length != length:
            self._library.log.warn(
                f"{name.text} already has length {slot.length}, and keeps it, as in SAS. Put "
                "LENGTH before the first statement that uses it.",
                name.span,
            )

    def _label(self, name: Name, label: String) -> None:
        slot = self._scope.mention(name)
        slot.variable = replace(slot.variable, label=label.value)

    def _format(self, name: Name, layout: FormatName | None) -> None:
        format_ = self._library.formats.named(layout) if layout else None
        ranges = format_.labels.ranges if format_ and format_.labels else ()
        longest = max((len(each.label) for each in ranges), default=DEFAULT_LENGTH)
        slot = self._typed_by(name, layout, longest or 1)
        slot.variable = replace(slot.variable, format=format_)

    def _informat(self, name: Name, layout: FormatName | None) -> None:
        self._typed_by(name, layout, DEFAULT_LENGTH)
        if layout:
            self.informats[name.key] = layout

    def _typed_by(self, name: Name, layout: FormatName | None, usual_length: int) -> Slot:
        """A variable, which a format or informat with a $ makes text if it has no type yet."""
        if layout and layout.name.startswith("$"):
            return self._scope.declare(name, character=True, length=layout.width or usual_length)
        return self._scope.mention(name)

    # ---- RETAIN and ARRAY

    def _retain(self, node: ds.Retain) -> None:
        self._retain_all |= not node.items
        for items, initial in node.items:
            names: list[Name] = []
            for name in self._scope.expand(items):
                is_array = name.key in self._scope.arrays
                names += self._scope.elements(name, name.span) if is_array else [name]
            if isinstance(initial, Number | String):
                values = constants((initial,)) * len(names)
            else:
                values = constants(initial or ())
            self._retain_from(names, values, node.span)

    def _retain_from(self, names: Sequence[Name], values: Sequence[Value], span: Span) -> None:
        """Retain variables, of which the first few have first values."""
        if len(values) > len(names):
            raise CatpyError(
                f"There are {len(values)} values for {plural(len(names), 'variable')}.", span
            )
        for name, value in zip(names, values, strict=False):
            character = isinstance(value, str)
            length = max(1, len(value)) if character else DEFAULT_LENGTH
            slot = self._scope.declare(name, character=character, length=length)
            self._initial[slot] = value, span
        for name in names:
            self._scope.mention(name).retained = True

    def _array(self, node: ds.Array) -> None:
        scope = self._scope
        if node.name.key in scope.slots or node.name.key in scope.arrays:
            raise CatpyError(
                f"{node.name.text} is already in use. Rename the array.", node.name.span
            )
        listed = scope.expand(node.variables or ())
        temporary = [name.key for name in listed] == ["_temporary_"]
        initial = constants(node.initial or ())
        bounds = tuple(_bounds(bound, len(listed)) for bound in node.bounds or ("*",))
        names = _element_names(node, bounds, [] if temporary else listed, temporary=temporary)
        slots = self._elements(node, names)
        for slot in slots:
            slot.assigned = True
            slot.dropped |= temporary
        if initial or temporary:
            self._retain_from(names, initial, node.span)
        scope.arrays[node.name.key] = SlotArray(slots, bounds, implicit=not node.bounds)
        if not node.bounds:
            scope.automatic(Name(node.span, "_I_"))

    def _elements(self, node: ds.Array, names: Sequence[Name]) -> tuple[Slot, ...]:
        """The variables of an array. They are text if it has a $, or if any already is."""
        character = bool(node.character) or any(self._scope.mention(n).character for n in names)
        length = _checked_length(node.length) if node.length else DEFAULT_LENGTH
        slots = tuple(self._scope.declare(n, character=character, length=length) for n in names)
        if any(slot.character != character for slot in slots):
            raise CatpyError("An array's variables must be all numeric or all text.", node.span)
        return slots


def _element_names(
    node: ds.Array, bounds: Sequence[tuple[int, int]], listed: list[Name], *, temporary: bool
) -> list[Name]:
    """The variables that an ARRAY lists, or else as many numbered ones as its bounds ask for."""
    size = math.prod(max(0, high - low + 1) for low, high in bounds)
    if not 0 < size <= limits.LIST_LENGTH:
        raise CatpyError(f"An array has from 1 to {limits.LIST_LENGTH:,} elements.", node.span)
    if not listed:
        # The blank makes sure that no program can name a temporary element.
        stem = f"{node.name.text} " if temporary else node.name.text
        return [Name(node.span, f"{stem}{number}") for number in range(1, size + 1)]
    if len(listed) != size:
        raise CatpyError(
            f"{node.name.text} has {plural(size, 'element')} but lists {len(listed)}. Make "
            "them agree, or write {*}.",
            node.span,
        )
    return listed


def _statement_for(attribute: ds.Attribute, names: Sequence[Name]) -> Node:
    """The statement that does what one part of an ATTRIB does."""
    span, items = attribute.span, tuple(names)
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


def _checked_length(length: Number) -> int:
    if not 1 <= length.value <= limits.TEXT_LENGTH:
        raise CatpyError(f"A length is from 1 to {limits.TEXT_LENGTH:,}.", length.span)
    return int(length.value)
