"""The statements of PROC FREQ, as nodes."""

from __future__ import annotations

from catpy.syntax.nodes import Name, Node, Option, Variables


class Request(Node):
    """Variables joined by *. Requests in brackets stand in turn in the place of one."""

    crossed: tuple[Variables | tuple[Request, ...], ...]


class Tables(Node):
    """The TABLES statement."""

    requests: tuple[Request, ...]
    options: tuple[Option, ...]


class CellWeight(Node):
    """The WEIGHT statement of PROC FREQ, which has options."""

    variable: Name
    options: tuple[Option, ...]


class ZTests(Node):
    """The TEST statement."""

    keywords: tuple[Option, ...]


class ExactTests(Node):
    """The EXACT statement."""

    keywords: tuple[Option, ...]
    options: tuple[Option, ...]
