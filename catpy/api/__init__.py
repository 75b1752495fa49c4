"""The Python interface: functions that run programs, and the reports and fits that they return."""
