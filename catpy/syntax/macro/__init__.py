"""The macro language.

`parser` turns tokens into the constructs of `tree`, and `processor` runs them within a `budget`.
It leaves %IF and %DO to `control`, and the built-in functions to `functions`; both compute with
`arithmetic`. `symbols` has the variables, and `quoting` masks the special characters in them.
"""
