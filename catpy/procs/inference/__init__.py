"""What can be asked of any fitted model: tests, estimates and their tables."""
