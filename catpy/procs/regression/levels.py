"""What LEVELS overrules in a regression, and where it has no say."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from catpy.compiler.regression.request import RegressionRequest
from catpy.compiler.regression.response import CategoricalRequest
from catpy.core.log import Log
from catpy.data.dataset import Dataset
from catpy.data.listed import variables_of
from catpy.syntax import nodes
from catpy.syntax.nodes import Node
from catpy.syntax.variables import expand


def check_levels(
    statements: Sequence[Node], request: RegressionRequest, dataset: Dataset, log: Log
) -> None:
    """Warn of LEVELS for a variable that enters by its values, or that has an ORDER= of its own."""
    model = request.statement
    levels = [statement for statement in statements if isinstance(statement, nodes.Levels)]
    listed = {name: each.span for each in levels for name in variables_of(each, dataset)}
    in_model = {name.key for name in nodes.walk(model.effects, nodes.Name)}
    for name, span in listed.items():
        if name.lower() == model.response.key:
            is_number = not isinstance(request.response, CategoricalRequest)
            fix = "For ordered categories, use DIST=MULTINOMIAL or PROC LOGISTIC."
        else:
            is_number = name.lower() in in_model and name not in request.classes
            fix = f"To make it categorical, add: class {name};"
        if is_number and not dataset.is_character(name):
            log.warn(f"{name} enters the model as a number, whatever LEVELS lists. {fix}", span)
    for name, option in _own_options(statements, model, dataset) if listed else ():
        if name in listed and isinstance(option, nodes.Option) and option.name.key == "order":
            log.warn(f"LEVELS gives the order of {name}, so ORDER= is ignored here.", option.span)


def _own_options(
    statements: Sequence[Node], model: nodes.Regression, dataset: Dataset
) -> Iterator[tuple[str, Node]]:
    """Each option that stands in brackets after a variable, with that variable."""
    items = [item for each in statements if isinstance(each, nodes.Class) for item in each.items]
    for variables, bracketed in [*items, (model.response, model.response_options)]:
        for name in expand([variables], list(dataset.variables), dataset.is_character):
            yield from ((dataset.find(name), option) for option in bracketed or ())
