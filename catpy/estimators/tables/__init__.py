"""Tests and measures that need a table of counts, and no model."""
