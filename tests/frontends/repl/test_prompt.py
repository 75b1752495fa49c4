"""The REPL on a terminal."""

import os
import sys

import pytest
from support import DRUGS


def test_on_a_terminal():
    pexpect = pytest.importorskip("pexpect")

    def start():
        environment = os.environ | {"TERM": "xterm", "PROMPT_TOOLKIT_NO_CPR": "1"}
        child = pexpect.spawn(
            sys.executable, ["-m", "catpy"], env=environment, encoding="utf-8", timeout=60
        )
        child.expect_exact("catpy>")
        return child

    def enter(keys, expected):
        child.send(keys)
        child.expect_exact(expected)

    child = start()
    enter(f"\x1b[200~{DRUGS}show drugs 2\x1b[201~\r", "2 of 8 rows")  # pasted
    enter("weight n; response margi\t", "nals")
    enter("; model a*b*c =\r", "...>")
    enter("_response_; repeated drug 3; run;\r", "6.58")
    slow = "do i = 1 to 1e7; x = ranuni(1); end;"
    enter(f"data drugs; put 'look' 'ing'; {slow} run;\r", "NOTE: looking")
    enter("\x03", "Interrupted")
    enter("contrast 'again' drug 1, drug 0 1; run;\r", "6.58")
    child.expect_exact("catpy>")
    enter("\x04", pexpect.EOF)
    child = start()
    enter("\x1b[A", "again")  # the history outlives the process
    child.close()
