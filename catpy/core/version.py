"""The version of catpy."""

VERSION = "0.1.0"
