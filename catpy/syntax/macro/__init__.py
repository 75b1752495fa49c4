"""The macro language."""
