"""Writing files safely."""

import os
import stat
import subprocess
import sys
from pathlib import Path

import pytest

from catpy.core import files
from catpy.core.errors import CatpyError
from catpy.core.files import check_destination, named_file, replacing, write_text

DIES_WHILE_WRITING = """
import os, pathlib, sys
from catpy.core import files
files._NAMELESS = int(sys.argv[1])
with files.replacing(pathlib.Path("r.txt")) as scratch:
    scratch.write_text("half")
    os._exit(9)
"""


@pytest.fixture(params=[files._NAMELESS, 0], ids=["native", "named"])
def either_scratch(request, monkeypatch):
    monkeypatch.setattr(files, "_NAMELESS", request.param)


def test_a_file_is_replaced_whole_or_not_at_all(either_scratch):
    path = Path("r.txt")
    write_text(path, "old")
    path.chmod(0o600)
    mode = stat.S_IMODE(path.stat().st_mode)
    with pytest.raises(KeyboardInterrupt), replacing(path) as scratch:
        scratch.write_text("half")
        raise KeyboardInterrupt
    assert path.read_text() == "old" and os.listdir() == ["r.txt"]
    write_text(path, "new")
    assert path.read_text() == "new" and os.listdir() == ["r.txt"]
    assert stat.S_IMODE(path.stat().st_mode) == mode


def test_a_folder_that_is_not_there_is_an_error(either_scratch):
    with pytest.raises(CatpyError, match="Cannot write"):
        write_text(Path("nowhere/r.txt"), "text")


def test_a_killed_write_leaves_nothing_where_files_can_be_nameless():
    try:
        os.close(os.open(".", files._NAMELESS | os.O_RDWR))
    except OSError:
        pytest.skip("this disk has no nameless files")
    done = subprocess.run([sys.executable, "-c", DIES_WHILE_WRITING, str(files._NAMELESS)])
    assert done.returncode == 9 and os.listdir() == []


@pytest.mark.skipif(os.name != "posix", reason="tells processes apart as POSIX does")
def test_the_next_write_removes_what_a_killed_one_left_and_nothing_else():
    subprocess.run([sys.executable, "-c", DIES_WHILE_WRITING, "0"])
    assert len(os.listdir()) == 1
    kept = [f".r.txt.{os.getppid()}.tmp", ".r.txt.notes.tmp"]
    for name in kept:
        Path(name).touch()
    write_text(Path("r.txt"), "whole")
    assert sorted(os.listdir()) == [*kept, "r.txt"]


def test_an_input_is_known_under_another_name():
    Path("data.csv").touch()
    os.link("data.csv", "alias.csv")
    with pytest.raises(CatpyError, match="is an input"):
        check_destination(Path("alias.csv"), [Path("absent.csv"), Path("data.csv")])


@pytest.mark.parametrize(
    ("argument", "name", "path"),
    [("lib.a=x/b.csv", "lib.a", "x/b.csv"), ("2 arms.csv", "_2_arms", "2 arms.csv")],
)
def test_named_files(argument, name, path):
    assert named_file(argument) == (name, Path(path))
