"""Adds a check wherever a step could turn a missing value into data without a word."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

from catpy.data.expressions import tree, unguarded
from catpy.data.expressions.scope import Slot
from catpy.data.step import program


def with_missing_checks(step: program.BoundStep) -> program.BoundStep:
    """The step with a `WarnIfMissing` before each recode, and after each filter, that needs one."""
    return replace(step, body=_checked(step.body, unguarded.guarded_slots(step.body)))


def _checked(body: program.Body, guarded: set[Slot]) -> program.Body:
    return tuple(each for instruction in body for each in _with_checks(instruction, guarded))


def _with_checks(
    instruction: program.Instruction, guarded: set[Slot]
) -> Iterator[program.Instruction]:
    match instruction:
        case program.Assign(value=tree.NumberFromLogical(condition=condition)):
            if subject := unguarded.sole_subject([condition], guarded):
                yield _recode_check(subject, instruction)
            yield instruction
        case program.Branch(cases=(program.Case(body=()) as case,), otherwise=(program.Exit(),)):
            yield instruction  # a subsetting IF
            for variable in unguarded.bounded_above(case.condition, guarded):
                message = unguarded.kept_though_missing(variable.slot.name)
                yield program.WarnIfMissing(instruction.span, variable, message)
        case program.Branch():
            cases = tuple(
                replace(case, body=_branch_body(case.body, instruction.cases[: k + 1], guarded))
                for k, case in enumerate(instruction.cases)
            )
            otherwise = _branch_body(instruction.otherwise, instruction.cases, guarded)
            yield replace(instruction, cases=cases, otherwise=otherwise)
        case program.Loop() | program.ArrayLoop() | program.Leavable():
            yield replace(instruction, body=_checked(instruction.body, guarded))
        case _:
            yield instruction


def _branch_body(
    body: program.Body, deciding: Sequence[program.Case], guarded: set[Slot]
) -> program.Body:
    """What a branch does, after a check if it assigns a code on the strength of one variable."""
    code = next((i for i in body if isinstance(i, program.Assign) and _is_code(i.value)), None)
    subject = unguarded.sole_subject((case.condition for case in deciding), guarded)
    check = (_recode_check(subject, code),) if code and subject else ()
    return (*check, *_checked(body, guarded))


def _is_code(value: tree.Expression) -> bool:
    """Whether a value is a constant that is not missing."""
    if isinstance(value, tree.Signed):
        return _is_code(value.operand)
    if isinstance(value, tree.TextConstant):
        return bool(value.value.strip())
    return isinstance(value, tree.NumberConstant) and not math.isnan(value.value)


def _recode_check(
    subject: unguarded.NumberTarget, assignment: program.Assign
) -> program.WarnIfMissing:
    old, new = _name(subject), _name(assignment.target)
    return program.WarnIfMissing(
        assignment.span,
        subject,
        f"{new} is given a value where {old} is missing, since as in SAS a missing value is lower "
        f"than every number and equal to none. To keep it missing, start with: if not "
        f"missing({old}) then.",
    )


def _name(target: tree.Target) -> str:
    if isinstance(target, tree.NumberVariable | tree.TextVariable):
        return target.slot.name
    return f"{target.subscripts.name}{{...}}"
