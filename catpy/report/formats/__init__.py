"""The forms of a report. Each module has a function `render(document)`."""
