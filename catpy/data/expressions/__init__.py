"""The expressions of the DATA step and of WHERE, in two stages.

`binder` turns a syntax tree into the typed `tree`, with its names resolved in a `scope`.
`by_row` turns a typed tree into closures over the values of one row, the `pdv`.
"""
