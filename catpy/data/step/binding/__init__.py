"""Binds the statements of a DATA step to a typed program. `statements.bind_step` leads."""
