"""Binds the CALL and PUT statements."""

from __future__ import annotations

from collections.abc import Iterator

from catpy.core.errors import CatpyError
from catpy.data.expressions import tree
from catpy.data.expressions.calls import bind_formatted
from catpy.data.expressions.operands import constant, padded
from catpy.data.step import program
from catpy.data.step.binding.context import StepContext
from catpy.syntax import datastep as ds
from catpy.syntax.nodes import Call, FormatName, Name, String


def bind_routine(node: ds.CallRoutine, context: StepContext) -> program.Body:
    """CALL MISSING, STREAMINIT, SYMPUT or SYMPUTX."""
    name, binder = node.name.key, context.expressions
    arguments = binder.arguments(node)
    variables = [argument for argument in arguments if isinstance(argument, Name | Call)]
    if name == "missing" and variables == arguments:
        return tuple(_cleared(context.target(variable)) for variable in variables)
    if name == "streaminit" and len(arguments) == 1:
        return (program.SeedStream(node.span, binder.number(arguments[0])),)
    if name in ("symput", "symputx") and len(arguments) == 2:
        key, value = (padded(binder.value(argument)) for argument in arguments)
        return (program.SetMacroVariable(node.span, key, value, strips=name == "symputx"),)
    raise CatpyError(
        f"This CALL {name.upper()} is not supported. catpy has CALL MISSING(variables), "
        "STREAMINIT(seed) and SYMPUT or SYMPUTX(name, value), and runs no commands.",
        node.span,
    )


def _cleared(target: tree.Target) -> program.Assign:
    blank = tree.slots_of(target)[0].blank
    return program.Assign(target.span, target, constant(blank, target.span))


def bind_put(node: ds.Put, context: StepContext) -> program.WriteLog:
    """PUT."""
    items = (part for item, layout in node.items for part in _put_items(item, layout, context))
    return program.WriteLog(node.span, tuple(items))


def _put_items(
    item: Name | String, layout: FormatName | None, context: StepContext
) -> Iterator[program.PutItem]:
    binder, span = context.expressions, item.span
    if isinstance(item, String):
        yield program.PutItem(span, "", tree.TextConstant(span, len(item.value), item.value), "")
    elif item.key == "_all_":
        for name in context.scope.expand([item]):
            yield program.PutItem(span, f"{name.text}=", binder.value(name), " ")
    else:
        value = binder.value(item)
        if layout:
            value = bind_formatted(binder, value, layout, span)
        label = f"{item.text}=" if isinstance(item, ds.NamedItem) else ""
        yield program.PutItem(span, label, value, " ")
