"""The expressions of the DATA step and of WHERE."""
