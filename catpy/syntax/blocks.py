"""Joins a DATA step's flat statements into IF/ELSE, DO and SELECT blocks."""

from collections import deque
from collections.abc import Iterable
from dataclasses import replace

from catpy.core import limits
from catpy.core.errors import CatpyError
from catpy.syntax.datastep import Do, DoEach, DoOver, Else, End, If, Otherwise, Select, When
from catpy.syntax.nodes import Node


def nest(statements: Iterable[Node]) -> tuple[Node, ...]:
    """The outermost statements of a step, each holding those that belong to it."""
    rest = deque(statements)
    block = _block(rest, 0, cases=False)
    if rest:
        raise CatpyError("This END closes no DO or SELECT. Remove it.", rest[0].span)
    return block


def _block(rest: deque[Node], depth: int, *, cases: bool) -> tuple[Node, ...]:
    block: list[Node] = []
    while rest and not isinstance(rest[0], End):
        statement = rest.popleft()
        if cases and isinstance(statement, When | Otherwise):
            block.append(replace(statement, statement=_whole(statement.statement, rest, depth)))
        elif cases:
            raise CatpyError(
                "Only WHEN and OTHERWISE may stand in a SELECT. Put several statements after "
                "one WHEN in DO; ... END;.",
                statement.span,
            )
        else:
            block.append(_whole(statement, rest, depth) or statement)
    return tuple(block)


def _whole(statement: Node | None, rest: deque[Node], depth: int) -> Node | None:
    """The statement with whatever belongs to it taken from `rest`."""
    match statement:
        case Do() | DoEach() | DoOver() | Select():
            if depth >= limits.NESTING:
                raise CatpyError(
                    f"Blocks are nested more than {limits.NESTING} deep, which is the limit. "
                    "Split the step.",
                    statement.span,
                )
            body = _block(rest, depth + 1, cases=isinstance(statement, Select))
            if not rest:
                raise CatpyError("This block is never closed. Add an END;.", statement.span)
            rest.popleft()
            return replace(statement, body=body)
        case If():
            then, otherwise = _whole(statement.then, rest, depth), None
            if rest and isinstance(following := rest[0], Else):
                rest.popleft()
                otherwise = _whole(following.statement, rest, depth)
            return replace(statement, then=then, otherwise=otherwise)
        case Else():
            raise CatpyError(
                "This ELSE does not follow an IF ... THEN. If THEN has several statements, "
                "put them in DO; ... END;.",
                statement.span,
            )
        case When() | Otherwise() | End():
            raise CatpyError(
                "This statement has no SELECT or DO to belong to. Add one above it.",
                statement.span,
            )
    return statement
