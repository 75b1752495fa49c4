"""The ways in that have a user interface: the command line, the REPL and notebooks."""
