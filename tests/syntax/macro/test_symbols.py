"""Macro variables and their scopes."""

import pytest

from catpy.syntax.macro.symbols import Symbols


@pytest.mark.parametrize(
    ("reference", "text", "unknown"),
    [("&I", "2", []), ("&i..", "2.", []), ("&&v&i", "b", []), ("&&w&i", "&w2", ["w2"])],
)
def test_references(reference, text, unknown):
    symbols = Symbols()
    symbols.assign("i", "2")
    symbols.assign("V2", "b")
    assert symbols.resolve(reference) == (text, unknown)


def test_a_macro_changes_outer_variables_and_keeps_new_ones_to_itself():
    symbols = Symbols()
    symbols.assign("outer", "1")
    symbols.assign("hidden", "1")
    with symbols.scope({"hidden": "2"}):
        symbols.declare("shared", local=False)
        for name in ("outer", "hidden", "shared", "new"):
            symbols.assign(name, "3")
    assert symbols.resolve("&outer&hidden&shared&new") == ("313&new", ["new"])
