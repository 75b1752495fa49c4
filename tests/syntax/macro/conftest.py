"""Runs macro code as a program."""

import pytest

import catpy


@pytest.fixture
def put():
    """Gives what the %PUT statements of a program write. The program must raise no warning."""

    def lines(program):
        log = catpy.run(program).log
        assert [entry.message for entry in log if entry.level != "note"] == []
        return [entry.message for entry in log]

    return lines
