"""The macro language: `tree` parses it, `processor` runs it, and `symbols` has its variables."""
