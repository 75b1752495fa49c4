"""PROC CATMOD's statements as a model: the table, the response functions and the design."""
