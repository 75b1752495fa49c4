"""The command line."""

import errno
import io
import json
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from support import DRUGS, HOMOGENEOUS, ratings

from catpy.frontends.cli import main
from catpy.report.formats import FORMATS


def status(*arguments):
    try:
        return main(arguments)
    except SystemExit as stop:
        return stop.code


@pytest.fixture(autouse=True)
def files(own_folder):
    Path("good.cat").write_text(DRUGS + HOMOGENEOUS)
    Path("bad.sas").write_text(f"{DRUGS} proc catmod; model q = ; proc catmod; {HOMOGENEOUS}")
    Path("bare.cat").write_text("response means; model y1 = arm;")
    ratings(1).to_csv("my trial.csv", index=False)


def test_the_report_and_the_log_go_their_own_ways(capsys):
    assert status("good.cat") == 0
    out, err = capsys.readouterr()
    assert "6.58" in out and "NOTE" in err and "NOTE" not in out


def test_json_is_whole_when_a_step_fails(capsys):
    assert status("run", "bad.sas", "--format", "json") == 1
    document = json.loads(capsys.readouterr().out)
    assert [e["line"] for e in document["log"] if e["level"] == "error"] == [4] and document[
        "tables"
    ]


@pytest.mark.parametrize("name", FORMATS)
def test_the_ending_chooses_the_format(name, capsys):
    target = Path(f"report{FORMATS[name][0]}")
    assert status("bare.cat", "--data", "my trial.csv", "-o", str(target)) == 0
    assert status("bare.cat", "--data=my_trial=my trial.csv", "--format", name) == 0
    assert target.read_bytes().decode() == capsys.readouterr().out


@pytest.mark.parametrize("target", ["bare.cat", "my trial.csv", "nowhere/report.txt"])
def test_an_input_is_never_overwritten(target):
    before = {path: path.read_bytes() for path in Path().glob("*.*")}
    assert status("bare.cat", "--data", "my trial.csv", "-o", target) == 2
    assert {path: path.read_bytes() for path in Path().glob("*.*")} == before


@pytest.mark.parametrize(
    "arguments",
    [
        "run",
        "absent.cat",
        "good.cat --format pdf",
        "good.cat --data absent.csv",
        "check",
        "example nothing",
        "--format json",
    ],
)
def test_a_wrong_command_line(arguments):
    assert status(*arguments.split()) == 2


def test_check_reports_each_step_and_writes_nothing(capsys):
    Path("outside.sas").write_text(
        "libname l '.'; data l.t; x = 1; run;\ndata a; infile 'C:\\a.dat'; input y; run;\nproc "
        "corr; run;\nproc catmod; model y = ; run;\nproc catmod; model y = / nonsense; run;"
    )
    assert status("check", "outside.sas") == 1
    steps = [
        line.split(None, 4)[-1]
        for line in capsys.readouterr().out.splitlines()
        if line.startswith("  line")
    ]
    assert (
        steps == ["runs", "needs data", "skipped", "needs data", "fails"]
        and not Path("t.parquet").exists()
    )
    assert status("check", "good.cat", "bare.cat") == 0
    assert status("check", ".") == 1 and "4 programs" in capsys.readouterr().out


def test_an_example_can_be_piped_in(capsys):
    assert status("example") == 0 and "longitudinal" in capsys.readouterr().out
    status("example", "drugs")
    done = subprocess.run(
        [sys.executable, "-m", "catpy", "-"],
        input=capsys.readouterr().out,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0 and "6.58" in done.stdout


@pytest.mark.skipif(sys.platform == "win32", reason="sends a POSIX signal")
def test_ctrl_c_stops_cleanly():
    Path("slow.cat").write_text("%put started; data a; do i = 1 to 1e7; x = ranuni(1); end; run;")
    with subprocess.Popen(
        [sys.executable, "-m", "catpy", "slow.cat"], stderr=subprocess.PIPE, text=True
    ) as process:
        assert "started" in process.stderr.readline()
        process.send_signal(signal.SIGINT)
        assert process.stderr.read().strip() == "Interrupted." and process.wait() == 130


@pytest.mark.parametrize(("program", "expected"), [("model y = ;", 1), ("data a; x = 1; run;", 0)])
def test_a_run_without_tables_keeps_an_earlier_report(program, expected, capsys):
    Path("empty.cat").write_text(program)
    assert status("good.cat", "-o", "r.html") == 0
    assert status("empty.cat", "-o", "r.html") == expected
    assert (
        "6.58" in Path("r.html").read_text("utf-8") and "left as it was" in capsys.readouterr().err
    )
    assert status("empty.cat", "-o", "new.json") == expected
    assert json.loads(Path("new.json").read_text())["tables"] == []


def test_the_input_of_a_failed_step_is_not_overwritten(capsys):
    before = Path("my trial.csv").read_bytes()
    Path("p.cat").write_text(f"data a; x = = 1; infile 'my trial.csv'; run; {DRUGS}{HOMOGENEOUS}")
    assert status("p.cat", "-o", "my trial.csv") == 1
    assert Path("my trial.csv").read_bytes() == before and "is an input" in capsys.readouterr().err


@pytest.mark.parametrize("unbuffered", ["", "1"])
def test_a_report_that_is_cut_short_is_an_error(unbuffered, monkeypatch):
    resource = pytest.importorskip("resource")
    monkeypatch.setenv("PYTHONUNBUFFERED", unbuffered)
    with Path("out.txt").open("w") as out:
        done = subprocess.run(
            [sys.executable, "-B", "-m", "catpy", "good.cat"],
            stdout=out,
            stderr=subprocess.PIPE,
            text=True,
            preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (200, 200)),
        )
    assert done.returncode == 1 and "Cannot write to standard output" in done.stderr
    assert "Traceback" not in done.stderr and "Exception" not in done.stderr


@pytest.mark.parametrize("arguments", ["example drugs", "check good.cat", "-i good.cat"])
def test_every_command_reports_a_full_disk(arguments, monkeypatch, capsys):
    class Full(io.StringIO):
        def write(self, text):
            raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO()))
    monkeypatch.setattr(sys, "stdout", Full())
    assert status(*arguments.split()) == 1
    assert capsys.readouterr().err.count("No space left on device") == 1
