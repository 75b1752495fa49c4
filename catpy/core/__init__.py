"""What every other package needs: places in text, errors, the log, limits, files and arrays."""
