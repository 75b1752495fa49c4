"""PROC MEANS and PROC SUMMARY.

`procedure` reads the statements and prints, `cells` groups the rows, `statistics` names what can be
asked for, and `output` makes the data sets.
"""
