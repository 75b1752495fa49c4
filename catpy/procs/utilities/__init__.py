"""The steps that prepare and list data."""
