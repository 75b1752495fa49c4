"""The Python interface: `run`, `catmod`, and the reports and fits that they return."""
