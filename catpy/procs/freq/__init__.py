"""PROC FREQ: tables of counts, and their tests and measures. `procedure` is the way in."""
