"""Runs the command line, as `python -m catpy`."""

from catpy.frontends.cli import console

raise SystemExit(console())
