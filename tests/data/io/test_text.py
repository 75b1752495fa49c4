"""Encodings, line ends and compression."""

import bz2
import gzip
import lzma
from pathlib import Path

import pytest

from catpy import CatpyError
from catpy.core.log import Log
from catpy.data import io
from catpy.data.io import text


@pytest.mark.parametrize(
    ("encoding", "word"),
    [("cp1251", "нет|да"), ("cp932", "ポイント表"), ("gbk", "中度疼痛"), ("cp949", "아니오")],
)
def test_a_named_encoding_is_heeded_and_an_unnamed_one_is_asked_for(read, encoding, word):
    saved = f"y,n\n{word},1\nx,2\n".encode(encoding)
    assert read(saved, encoding=encoding)[0] == {"y": [word, "x"], "n": [1, 2]}
    assert "Name its encoding" in read(saved.replace(b"|", b""))[1]


def test_a_byte_order_mark_overrules_a_name(read):
    for encoding in ("utf-8-sig", "utf-16"):
        assert read("y\né\n".encode(encoding), encoding="cp1251")[0] == {"y": ["é"]}


def test_a_stray_byte_spoils_no_other_value(read):
    assert read("y,z\né,1\né,".encode() + b"\x96\n")[0]["y"] == ["é", "é"]


def test_text_is_utf8_or_else_windows_text(read):
    values, log = read("y\né\n".encode() + b"x\n" * 30 + "é\n€\n".encode("cp1252"))
    assert values["y"] == ["é", *"x" * 30, "é", "€"]
    assert log == "note: t.csv is read as cp1252 text, since it is not UTF-8 in rows 33 and 34."


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r", "\r\r\n"])
def test_line_ends(read, end):
    saved = f'y,n{end}"a{end}b",1{end}' + f"c,2{end}" * 20 + "d,3\x1a"
    assert read(saved)[0] == {"y": ["a\nb", *"c" * 20, "d"], "n": [1, *[2] * 20, 3]}


@pytest.mark.parametrize(("ending", "module"), [("gz", gzip), ("bz2", bz2), ("xz", lzma)])
def test_a_compressed_file(read, ending, module):
    saved = module.compress(b"y\tn\n" + b"a\t1\n" * 50)
    assert read(saved, f"t.tsv.{ending}")[0] == {"y": ["a"] * 50, "n": [1] * 50}
    assert "error: Cannot read" in read(saved[:-10], f"t.tsv.{ending}")[1]


def test_what_is_not_text_is_refused(read):
    assert "not valid utf-8" in read(b"y\n\xe9\n", encoding="utf-8")[1]
    assert "not a text file" in read(b"y\n" + b"1\n" * 50 + b"\0\n")[1]


def test_a_file_that_changes_between_passes_is_refused(monkeypatch):
    monkeypatch.setattr(text, "BLOCK_BYTES", 4)
    Path("t.csv").write_text("a,b\n1,2\n")
    dataset = io.read(Path("t.csv"), Log())
    Path("t.csv").write_text("b,a\n2,1\n4,3\n")
    with pytest.raises(CatpyError, match="has changed"):
        dataset.load()
