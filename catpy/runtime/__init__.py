"""Runs a program: its steps, its global statements, and what outlives them."""
