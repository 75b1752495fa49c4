"""Binds a DATA step: its assignments and control here, and its other statements by delegation."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace

from catpy.core.errors import CatpyError
from catpy.core.wording import suggestion
from catpy.data.expressions import tree
from catpy.data.expressions.conditions import bind_comparison
from catpy.data.library import Library, key_of, name_of
from catpy.data.step import program
from catpy.data.step.binding.combine import bind_combine
from catpy.data.step.binding.context import StepContext
from catpy.data.step.binding.declarations import Declarations
from catpy.data.step.binding.input import InputBinder
from catpy.data.step.binding.routines import bind_put, bind_routine
from catpy.data.step.program import Body, Signal
from catpy.syntax import datastep as ds
from catpy.syntax import nodes
from catpy.syntax.blocks import nest
from catpy.syntax.nodes import Name, Node, walk


def bind_step(header: ds.Data, statements: Sequence[Node], library: Library) -> program.BoundStep:
    """The typed program of a step. It opens the step's inputs, whose data fix types and lengths."""
    return _StepBinder(header, tuple(statements), library).step()


class _StepBinder:
    """Binds the statements of one step in the order in which they are written."""

    def __init__(self, header: ds.Data, statements: tuple[Node, ...], library: Library) -> None:
        self._header, self._statements = header, statements
        self._context = StepContext(library)
        self._scope, self._expressions = self._context.scope, self._context.expressions
        self._declarations = Declarations(self._context)
        lines = next((s.span for s in statements if isinstance(s, ds.Datalines)), None)
        self._inputs = InputBinder(self._context, lines, self._declarations.informats)
        self._changes: list[Node] = []
        self._leavable = 0  # how many blocks that LEAVE can leave are open

    def step(self) -> program.BoundStep:
        """The whole step."""
        span = self._header.span
        self._scope.automatic(Name(span, "_N_"))
        self._scope.automatic(Name(span, "_ERROR_"))
        if any(name.key == "_infile_" for name in walk(self._statements, Name)):
            self._scope.automatic(Name(span, "_INFILE_"), "")
        body = self._block(nest(self._statements))
        setup = self._declarations.finish()
        reads = list(walk(body, program.ReadRow))
        self._check_by(reads_rows=bool(reads))
        rows = sum(table.size for read in reads for table in read.inputs)
        characters = sum(file.region.end - file.region.start for file in self._inputs.files)
        return program.BoundStep(
            span=span,
            scope=self._scope,
            setup=setup,
            body=body,
            outputs=self._header.outputs,
            writes_at_end=not any(walk(body, program.WriteRow)),
            changes=tuple(self._changes),
            files=tuple(self._inputs.files),
            lines_per_row=self._inputs.lines_per_row,
            input_size=rows + characters,
        )

    def _check_by(self, *, reads_rows: bool) -> None:
        """Refuse BY and WHERE without SET or MERGE, and FIRST. or LAST. without BY."""
        for statement in self._statements:
            if isinstance(statement, nodes.By | nodes.Where) and not reads_rows:
                raise CatpyError(
                    "BY and WHERE need a SET or MERGE. To choose rows from INPUT, use IF.",
                    statement.span,
                )
        for slot in self._scope.slots.values():
            if "." in slot.name and not slot.assigned:
                raise CatpyError(f"{slot.name} needs that variable in a BY statement.", slot.span)

    def _block(self, statements: Iterable[Node | None]) -> Body:
        instructions: list[program.Instruction] = []
        for statement in filter(None, statements):
            instructions += self._statement(statement)
        return tuple(instructions)

    def _leavable_block(self, statements: Iterable[Node | None]) -> Body:
        self._leavable += 1
        block = self._block(statements)
        self._leavable -= 1
        return block

    def _statement(self, node: Node) -> Body:
        match node:
            case ds.Assignment():
                return (self._context.assignment(node.target, node.value),)
            case ds.Accumulation():
                return (self._sum(node),)
            case ds.Do(condition=None):
                return self._block(node.body)
            case ds.Do() | ds.DoEach() | ds.DoOver():
                return (self._loop(node),)
            case ds.If() | ds.SubsettingIf():
                return (self._if(node),)
            case ds.Select():
                return self._select(node)
            case ds.Jump():
                return (self._exit(node),)
            case ds.CallRoutine():
                return bind_routine(node, self._context)
        return self._transfer(node)

    def _transfer(self, node: Node) -> Body:
        """A statement that reads or writes. Any other only describes the step's variables."""
        match node:
            case ds.Combine():
                return (bind_combine(node, self._statements, self._context),)
            case ds.Infile():
                return (self._inputs.infile(node),)
            case ds.Input():
                return (self._inputs.input(node),)
            case ds.Output():
                return (self._output(node),)
            case ds.Put():
                return (bind_put(node, self._context),)
        self._describe(node)
        return ()

    def _describe(self, node: Node) -> None:
        match node:
            case nodes.Keep() | nodes.Drop():
                # _NUMERIC_ and its like mean the variables that are known at their statement.
                variables: list[nodes.Variables] = []
                for item in node.variables:
                    variables += self._scope.expand([item]) if isinstance(item, Name) else [item]
                self._changes.append(replace(node, variables=tuple(variables)))
            case nodes.Rename():
                self._changes.append(node)
            case ds.Data():
                raise CatpyError("A DATA statement cannot stand inside another one.", node.span)
            case _:
                self._declarations.declare(node)

    def _sum(self, node: ds.Accumulation) -> program.AddTo:
        target = self._context.target(node.target)
        slots = tree.slots_of(target)
        if isinstance(target, tree.Character):
            raise CatpyError(f"{slots[0].name} is text, and cannot be added to.", node.span)
        for slot in slots:
            self._declarations.accumulate(slot, node.span)
        return program.AddTo(node.span, target, self._expressions.number(node.value))

    def _output(self, node: ds.Output) -> program.WriteRow:
        outputs = self._header.outputs
        positions = {key_of(name_of(output.name)): at for at, output in enumerate(outputs)}
        for name in node.names:
            if key_of(name.text) not in positions:
                hint = suggestion(name.text, positions, "data sets")
                raise CatpyError(f"The DATA statement does not name {name.text}. {hint}", name.span)
        named = [positions[key_of(name.text)] for name in node.names]
        return program.WriteRow(node.span, tuple(named or range(len(outputs))))

    # ---- Branches

    def _exit(self, node: ds.Jump) -> program.Exit:
        signal = Signal(node.keyword)
        if signal in (Signal.LEAVE, Signal.CONTINUE) and not self._leavable:
            raise CatpyError(f"{signal.name} must be inside a DO loop.", node.span)
        return program.Exit(node.span, signal)

    def _if(self, node: ds.If | ds.SubsettingIf) -> program.Branch:
        if isinstance(node, ds.SubsettingIf):
            case = program.Case(node.span, self._expressions.condition(node.condition), ())
            return program.Branch(node.span, (case,), (program.Exit(node.span, Signal.DELETE),))
        cases = []
        rest: Node | None = node
        while isinstance(rest, ds.If):
            condition = self._expressions.condition(rest.condition)
            cases.append(program.Case(rest.span, condition, self._block([rest.then])))
            rest = rest.otherwise
        return program.Branch(node.span, tuple(cases), self._block([rest]))

    def _select(self, node: ds.Select) -> Body:
        subject = node.subject
        instructions: list[program.Instruction] = []
        if subject and not isinstance(subject, Name):
            # It may draw a random number or move a LAG, so it is computed once, into a variable.
            working = self._scope.unused_name(subject.span)
            self._scope.mention(working).dropped = True
            instructions.append(self._context.assignment(working, subject))
            subject = working
        cases = tuple(
            self._case(case, subject)
            for case in node.body
            if isinstance(case, ds.When | ds.Otherwise)
        )
        instructions.append(program.Branch(node.span, cases, (program.NoCaseFits(node.span),)))
        if self._leavable or not any(walk(cases, program.Exit)):
            return tuple(instructions)
        return (program.Leavable(node.span, tuple(instructions)),)

    def _case(self, node: ds.When | ds.Otherwise, subject: Node | None) -> program.Case:
        condition: tree.Logical = tree.AllOf(node.span, ())  # which always holds
        if isinstance(node, ds.When):
            if not all(isinstance(value, Node) for value in node.values):
                raise CatpyError("WHEN needs values or conditions.", node.span)
            tests = tuple(
                bind_comparison(self._expressions, subject, "=", value)
                if subject
                else self._expressions.condition(value)
                for value in node.values
            )
            condition = tests[0] if len(tests) == 1 else tree.AnyOf(node.span, tests)
        return program.Case(node.span, condition, self._leavable_block([node.statement]))

    # ---- Loops

    def _loop(self, node: ds.Do | ds.DoEach | ds.DoOver) -> program.Instruction:
        if isinstance(node, ds.DoOver):
            size = len(self._scope.array(node.array).slots)
            index = self._scope.automatic(Name(node.span, "_I_"))
            return program.ArrayLoop(node.span, index, size, self._leavable_block(node.body))
        if isinstance(node, ds.Do):
            ranges = [self._guarded(program.LoopRange(node.span), node.condition)]
        else:
            # As in SAS, a WHILE or UNTIL governs only the range that it follows.
            ranges = [self._guarded(self._range(node.index, r), r.condition) for r in node.ranges]
        return program.Loop(node.span, tuple(ranges), self._leavable_block(node.body))

    def _range(self, index: Name, node: ds.DoRange) -> program.LoopRange:
        start = self._context.assignment(index, node.start)
        if node.stop is None and node.step is None:
            return program.LoopRange(node.span, start)
        slot = self._scope.mention(index)
        if slot.character:
            raise CatpyError(f"{index.text} is text, so it cannot count with TO or BY.", node.span)
        stop = self._expressions.number(node.stop) if node.stop else None
        step: tree.Numeric = tree.NumberConstant(node.span, 1.0)
        if node.step:
            step = self._expressions.number(node.step)
        return program.LoopRange(node.span, start, program.Counter(node.span, slot, stop, step))

    def _guarded(self, passes: program.LoopRange, guard: ds.Condition | None) -> program.LoopRange:
        if guard is None:
            return passes
        condition = self._expressions.condition(guard.test)
        if guard.keyword == "until":
            return replace(passes, until=condition)
        return replace(passes, while_=condition)
