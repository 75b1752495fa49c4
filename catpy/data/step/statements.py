"""Compiles the DATA step's statements, each to a closure that may return a Signal."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

from catpy.core import limits
from catpy.core.errors import CatpyError
from catpy.core.source import Span
from catpy.core.wording import suggestion
from catpy.data.column import Value
from catpy.data.expressions.compiler import Thunk
from catpy.data.expressions.functions import stream
from catpy.data.formats import best, plain
from catpy.data.library import key_of, name_of
from catpy.data.step.combine import compile_combine
from catpy.data.step.context import Action, Context, Signal
from catpy.data.step.declarations import Declarations
from catpy.data.step.input import Inputs
from catpy.syntax import datastep as ds
from catpy.syntax import nodes
from catpy.syntax.nodes import Name, Node

_PUT_LINES = 200
Turns = Callable[[], Iterator[None]]  # it yields once before each pass of a loop


class Statements:
    def __init__(self, step: Context, flat: Sequence[Node], lines: Span | None) -> None:
        self._step, self._flat = step, flat
        self._expressions = step.expressions
        self._declarations = Declarations(step)
        self._inputs = Inputs(step, lines, self._declarations.informats)
        self._loops = self._put_lines = 0
        self.changes: list[Node] = []  # KEEP, DROP and RENAME

    def block(self, statements: Sequence[Node | None]) -> Action:
        actions = [action for s in statements if s and (action := self._statement(s))]
        if len(actions) == 1:
            return actions[0]

        def run() -> Signal | None:
            for action in actions:
                if signal := action():
                    return signal
            return None

        return run

    def finish(self) -> None:
        self._declarations.finish()
        if not any(nodes.walk(tuple(self._flat), ds.Combine)):
            for statement in self._flat:
                if isinstance(statement, nodes.By | nodes.Where):
                    raise CatpyError(
                        "BY and WHERE need a SET or MERGE. To choose rows from INPUT, use IF.",
                        statement.span,
                    )
        for slot in self._step.pdv.slots.values():
            if "." in slot.name and not slot.assigned:
                raise CatpyError(f"{slot.name} needs that variable in a BY statement.", slot.span)

    def _statement(self, node: Node) -> Action | None:
        match node:
            case ds.Assignment():
                return self._assignment(node.target, node.value)
            case ds.Accumulation():
                return self._accumulation(node)
            case ds.If():
                test = self._expressions.test(node.condition)
                then, otherwise = self.block([node.then]), self.block([node.otherwise])
                return lambda: then() if test() else otherwise()
            case ds.SubsettingIf():
                test = self._expressions.test(node.condition)
                return lambda: None if test() else Signal.DELETE
            case ds.Do(condition=None):
                return self.block(node.body)
            case ds.Do():
                return self._repeat(self._while(_forever, node.condition), node.body, node.span)
            case ds.DoEach():
                return self._each(node)
            case ds.DoOver():
                return self._over(node)
            case ds.Select():
                return self._select(node)
            case ds.Jump():
                signal = Signal[node.keyword.upper()]
                if signal in (Signal.LEAVE, Signal.CONTINUE) and not self._loops:
                    raise CatpyError(f"{signal.name} must be inside a DO loop.", node.span)
                return lambda: signal
            case ds.Output():
                return self._output(node)
            case ds.Combine():
                return compile_combine(node, self._flat, self._step)
            case ds.Infile():
                return self._inputs.infile(node)
            case ds.Input():
                return self._inputs.input(node)
            case ds.CallRoutine():
                return self._call(node)
            case ds.Put():
                return self._put(node)
            case nodes.Keep() | nodes.Drop():
                self.changes.append(replace(node, variables=tuple(self._so_far(node.variables))))
            case nodes.Rename():
                self.changes.append(node)
            case ds.Data():
                raise CatpyError("A DATA statement cannot stand inside another one.", node.span)
            case _:
                self._declarations.declare(node)
        return None

    def _so_far(self, items: Sequence[nodes.Variables]) -> Iterator[nodes.Variables]:
        """_NUMERIC_ and its like mean the variables that are known at their statement."""
        for item in items:
            yield from self._step.pdv.expand([item]) if isinstance(item, Name) else [item]

    def _assignment(self, target: Name | nodes.Call, value: Node) -> Action:
        if isinstance(target, Name) and target.key not in self._step.pdv.arrays:
            self._step.pdv.declare(target)  # it takes its place before the variables on the right
        expression = self._expressions.compile(value)
        character = expression.length is not None
        slot, store = self._step.target(target, character, expression.length or 8)
        if not slot.character:
            run = self._expressions.as_number(expression, value)
        elif character:
            run = expression.run
        else:
            return lambda: store(best(expression.run(), slot.length).rjust(slot.length))
        return lambda: store(run())

    def _accumulation(self, node: ds.Accumulation) -> Action:
        slot, store = self._step.target(node.target, False, 8)
        if slot.character:
            raise CatpyError(f"{slot.name} is text, and cannot be added to.", node.span)
        whole = (
            self._step.pdv.arrays.get(node.target.name.key)
            if isinstance(node.target, nodes.Call)
            else None
        )
        for summed in whole.slots if whole else [slot]:
            summed.retained = True
            self._declarations.initial.setdefault(summed, (0.0, node.span))
        total, term = self._expressions.number(node.target), self._expressions.number(node.value)

        def run() -> None:
            a, b = total(), term()
            store(b if a != a else a if b != b else a + b)

        return run

    # ---- Loops and SELECT

    def _each(self, node: ds.DoEach) -> Action:
        # As in SAS, a WHILE or UNTIL governs only the range that it follows.
        ranges = [self._while(self._range(node.index, r), r.condition) for r in node.ranges]
        return self._repeat(lambda: (t for each in ranges for t in each()), node.body, node.span)

    def _while(self, turns: Turns, condition: ds.Condition | None) -> Turns:
        if condition is None:
            return turns
        test, until = self._expressions.test(condition.test), condition.keyword == "until"

        def checked() -> Iterator[None]:
            for _ in turns():
                if not until and not test():
                    return
                yield
                if until and test():
                    return

        return checked

    def _repeat(self, turns: Turns, statements: Sequence[Node], span: Span) -> Action:
        self._loops += 1
        body, step = self.block(statements), self._step
        self._loops -= 1

        def run() -> Signal | None:
            for _ in turns():
                step.loops += 1
                if step.loops > limits.LOOP_PASSES + step.input_size:
                    raise CatpyError(
                        f"Loops made over {limits.LOOP_PASSES:,} passes for one row, which is the "
                        "limit. Check that this one ends.",
                        span,
                    )
                if (signal := body()) and signal is not Signal.CONTINUE:
                    return None if signal is Signal.LEAVE else signal
            return None

        return run

    def _range(self, index: Name, node: ds.DoRange) -> Turns:
        begin = self._assignment(index, node.start)
        if node.stop is None and node.step is None:
            return lambda: (None for _ in [begin()])
        slot, values = self._step.pdv.declare(index), self._step.pdv.values
        if slot.character:
            raise CatpyError(f"{index.text} is text, so it cannot count with TO or BY.", node.span)
        stop: Thunk | None = self._expressions.number(node.stop) if node.stop else None
        step: Thunk = self._expressions.number(node.step) if node.step else lambda: 1.0

        def turns() -> Iterator[None]:
            by = step()
            last = stop() if stop else math.copysign(math.inf, by)
            begin()
            if not by or any(map(math.isnan, (values[slot.index], last, by))):
                raise CatpyError("This loop has a missing bound, or a step of 0.", node.span)
            while (values[slot.index] - last) * by <= 0:
                yield
                values[slot.index] += by

        return turns

    def _over(self, node: ds.DoOver) -> Action:
        size = len(self._expressions.array(node.array).slots)
        index, values = self._step.flag(Name(node.span, "_I_")), self._step.pdv.values

        def turns() -> Iterator[None]:
            for place in range(1, size + 1):
                values[index] = float(place)
                yield

        return self._repeat(turns, node.body, node.span)

    def _select(self, node: ds.Select) -> Action:
        cases: list[tuple[list[Callable[[], bool]], Action]] = []
        subject, prepare = node.subject, None
        if node.subject and not isinstance(node.subject, Name):
            # It may draw a random number or move a LAG, so it is computed once, into a variable.
            subject = Name(node.subject.span, f"select {len(self._step.pdv.slots)}")
            prepare = self._assignment(subject, node.subject)
            self._step.pdv.declare(subject).dropped = True
        leaves = not self._loops  # outside a loop, LEAVE leaves the SELECT
        self._loops += leaves
        for case in node.body:
            assert isinstance(case, ds.When | ds.Otherwise)
            tests: list[Callable[[], bool]] = [lambda: True]
            if isinstance(case, ds.When):
                if not all(isinstance(value, Node) for value in case.values):
                    raise CatpyError("WHEN needs values or conditions.", case.span)
                compiler = self._expressions
                tests = [
                    compiler.relation(subject, "=", v) if subject else compiler.test(v)
                    for v in case.values
                ]
            cases.append((tests, self.block([case.statement])))
        self._loops -= leaves

        def run() -> Signal | None:
            if prepare:
                prepare()
            for tests, action in cases:
                for test in tests:
                    if test():
                        signal = action()
                        return None if leaves and signal is Signal.LEAVE else signal
            raise CatpyError("No WHEN fits this row. Add an OTHERWISE.", node.span)

        return run

    # ---- Output and routines

    def _output(self, node: ds.Output) -> Action:
        sinks = {key_of(name_of(sink.target.name)): sink for sink in self._step.outputs}
        for name in node.names:
            if key_of(name.text) not in sinks:
                hint = suggestion(name.text, sinks, "data sets")
                raise CatpyError(f"The DATA statement does not name {name.text}. {hint}", name.span)
        return self._step.writer([sinks[key_of(n.text)] for n in node.names] or self._step.outputs)

    def _call(self, node: ds.CallRoutine) -> Action:
        name, step = node.name.key, self._step
        arguments = list(self._expressions.arguments(node))
        if name == "missing" and all(isinstance(a, Name | nodes.Call) for a in arguments):
            targets = [
                step.target(a, False, 8) for a in arguments if isinstance(a, Name | nodes.Call)
            ]

            def clear() -> None:
                for slot, store in targets:
                    store(slot.blank)

            return clear
        if name == "streaminit" and len(arguments) == 1:
            seed = self._expressions.number(arguments[0])

            def start() -> None:
                stream(step.pdv, seed())

            return start
        if name in ("symput", "symputx") and len(arguments) == 2:
            key, text = (self._expressions.padded(self._expressions.compile(a)) for a in arguments)
            tidy = str.strip if name == "symputx" else str
            return lambda: step.symbols.assign(key(), tidy(text()))
        raise CatpyError(
            f"This CALL {name.upper()} is not supported. catpy has CALL MISSING(variables), "
            "STREAMINIT(seed) and SYMPUT or SYMPUTX(name, value), and runs no commands.",
            node.span,
        )

    def _put(self, node: ds.Put) -> Action:
        def part(item: Name | nodes.String, layout: nodes.FormatName | None) -> Callable[[], str]:
            if isinstance(item, nodes.String):
                return lambda: item.value
            if item.key == "_all_":
                each = [(name.text, part(name, None)) for name in self._step.pdv.expand([item])]
                return lambda: "".join(f"{name}={text()}" for name, text in each)
            formatted = (
                nodes.Call(item.span, Name(item.span, "put"), (item, layout)) if layout else item
            )
            value: Callable[[], Value] = self._expressions.compile(formatted).run
            named = re.compile(r"\s*=").match(item.span.source.text, item.span.end)
            return lambda: f"{f'{item.text}=' if named else ''}{plain(value())} "

        parts, log = [part(*item) for item in node.items], self._step.library.log

        def run() -> None:
            self._put_lines += 1
            if self._put_lines <= _PUT_LINES:
                log.note("".join(part() for part in parts).rstrip(), node.span)
            elif self._put_lines == _PUT_LINES + 1:
                log.note(f"PUT shows only its first {_PUT_LINES} lines.", node.span)

        return run


def _forever() -> Iterator[None]:
    while True:
        yield
