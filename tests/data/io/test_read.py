"""Data files as people save them, libraries, and paths."""

from pathlib import Path

import pandas as pd
import pyreadstat
import pytest
from support import close, failure, made, ratings, said

import catpy
from catpy.data.io import text

CLEAN = "arm,pain,n\nnew,None,2.5\nnew,günstig,4\nold,None,3\nold,günstig,\n"
EXPECTED = {
    "arm": ["new", "new", "old", "old"],
    "pain": ["None", "günstig"] * 2,
    "n": [2.5, 4, 3, None],
}
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")
SAVED = {
    "clean": CLEAN.encode(),
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "UTF-16 without a mark": CLEAN.encode("utf-16-le"),
    "Windows": CLEAN.replace("\n", "\r\n").encode("cp1252"),
    "old Mac": CLEAN.replace("\n", "\r").encode(),
    "decimal commas": EUROPEAN.encode(),
    "sep line": ("sep=;\n" + EUROPEAN).encode(),
    "title rows": ("Trial, as of May;;\n;;\n" + EUROPEAN + ";;\n").encode(),
    "empty columns": CLEAN.replace("\n", ",,\n")
    .replace("new", ",new")
    .replace("old", ",old")
    .replace("arm", ",arm")
    .encode(),
    "decomposed accents": CLEAN.replace("ü", "u\u0308", 1).encode(),
    "full-width digits": CLEAN.replace("2.5", "\uff12\uff0e\uff15").encode(),
    "spaces": CLEAN.replace(",", " , ").replace("\n", " \n\n").encode(),
    "quotes and NA": CLEAN.replace("new", '"new"').replace(",\n", ",NA\n").rstrip().encode(),
}


@pytest.mark.parametrize("way", SAVED)
def test_a_file_reads_the_same_however_it_was_saved(way):
    Path("t.csv").write_bytes(SAVED[way])
    assert made("data out; set 't.csv'; run;") == EXPECTED


@pytest.mark.parametrize(
    ("encoding", "sep", "decimal"),
    [("utf-8-sig", ",", "."), ("utf-16", "\t", "."), ("cp1252", ";", ",")],
)
def test_a_streamed_file_gives_the_frames_fit(encoding, sep, decimal, monkeypatch):
    monkeypatch.setattr(text, "BLOCK_BYTES", 4000)
    frame = ratings(1, 3000).assign(n=lambda f: f.age / 8, arm=["a"] * 2000 + ["é"] * 1000)
    Path("t.csv").write_bytes(
        ("A title\n\n" + frame.to_csv(sep=sep, decimal=decimal, index=False)).encode(encoding)
    )
    program = "proc catmod order=data; where age > 35; weight N; response means; model Y1*y2 = arm;"
    streamed, direct = catpy.catmod("t.csv", program), catpy.catmod(frame, program)
    close(streamed.bse, direct.bse)
    assert streamed.params.index.tolist() == direct.params.index.tolist()


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("y,n\n1,2\n2,many\n", 'row 3 of t.csv has "many"'),
        ("y,n\n1,2\n2,3,4\n1,1\n", "Row 3 of t.csv has 3 values"),
        ("y,Y,n\n1,2,3\n", "more than one column called y"),
        ('y,n\n1,2\n"2,3\n', "never closed"),
        ("y\tn\n1\t1,200\n2\t3\n", '"1,200"'),
        ("y;n\n1;2\n2;3.000\n", "decimals or for thousands"),
        ("\n", "is empty"),
    ],
)
def test_an_ambiguous_file_is_refused_with_its_row(content, words):
    Path("t.csv").write_text(content)
    assert words in failure("proc catmod data='t.csv'; weight n; model y = ;").message


def test_thousands_and_a_total_row():
    Path("t.csv").write_text("y;n\na;1 500,5\nb;2.000\nTotal;3'500,5\n")
    report = catpy.run("proc print data='t.csv';")
    assert report.table("Print").n.tolist() == [1500.5, 2000, 3500.5]
    assert 'marks thousands, as in "2.000"' in said(report, "note")
    assert "Row 4 of t.csv looks like a total" in said(report, "warning")


@pytest.mark.parametrize("ending", ["parquet", "xlsx", "xpt", "sav", "dta"])
def test_other_kinds_of_file(ending):
    frame, path = pd.DataFrame(EXPECTED), f"t.{ending}"
    writers = {
        "xpt": pyreadstat.write_xport,
        "sav": pyreadstat.write_sav,
        "dta": pyreadstat.write_dta,
    }
    writers |= {
        "parquet": pd.DataFrame.to_parquet,
        "xlsx": lambda f, p: f.to_excel(p, index=False, startrow=2, startcol=1),
    }
    writers[ending](frame, path)
    assert made(f"proc import datafile='{path}' out=out; run;") == EXPECTED
    Path(path).write_bytes(Path(path).read_bytes()[:40])
    assert "Cannot read" in failure(f"proc print data='{path}';").message


def test_two_librefs_for_one_folder_see_the_same_data():
    start = "libname a '.'; libname b './'; data a.t; x = 1; run;"
    assert made(f"{start} data b.t; x = 2; run; data out; set a.t; run;") == {"x": [2]}
    for step in ("data b.t; x = ; run;", "proc datasets lib=b; modify t; quit;"):
        assert (
            "cannot be used"
            in failure(f"{start} {step} proc print data=a.t;").report.log[-1].message
        )


def test_an_unassigned_library_is_kept_in_memory():
    report = catpy.run("data lib.t; x = 1; run; proc print data=lib.t;")
    assert "kept in memory" in said(report, "warning") and report.table("Print").x[0] == 1


def test_paths_start_at_the_program_and_foreign_ones_can_be_mapped():
    Path("study").mkdir()
    Path("study/t.dat").write_text("1\n2\n")
    Path("study/p.sas").write_text("data out; infile 't.dat'; input x; run;")
    assert catpy.run(Path("study/p.sas")).datasets["out"].x.tolist() == [1, 2]
    program = r"filename f 'C:\Work\t.dat'; data out; infile f; input x; run;"
    assert r"--map 'C:\Work=FOLDER'" in failure(program).message
    for given in ({"paths": {r"c:\work": "study"}}, {"data": {"t": "study/t.dat"}}):
        assert catpy.run(program, **given).datasets["out"].x.tolist() == [1, 2]
