"""The encodings of programs and of the data that comes with them."""

from pathlib import Path

import pytest

import catpy
from catpy.frontends.cli import main
from catpy.runtime.programs import decode_program

# In Shift-JIS the second byte of this word's first character is a backslash.
WORDS = {"cp1251": "\u0434\u0430", "shift_jis": "\u8868\u793a", "gbk": "\u662f", "euc-kr": "\uc608"}


def write_study(encoding, program_encoding):
    word = WORDS[encoding]
    Path("d.csv").write_bytes(f"y,n\n{word},3\nno,4\n".encode(encoding))
    Path("part.sas").write_bytes(f"title '{word}';".encode(encoding))
    program = f"%include 'part.sas'; proc print data=d; where y = '{word}'; run;"
    Path("p.sas").write_bytes(program.encode(program_encoding or encoding))
    return word


@pytest.mark.parametrize("program_encoding", [None, "utf-8", "utf-16"])
@pytest.mark.parametrize("encoding", WORDS)
def test_a_named_encoding_serves_the_program_its_parts_and_its_data(encoding, program_encoding):
    word = write_study(encoding, program_encoding)
    report = catpy.run(Path("p.sas"), {"d": "d.csv"}, encoding=encoding)
    assert report.table("Print")[["y", "n"]].to_numpy().tolist() == [[word, 3]]
    assert report.render().count(word) == 2


def test_on_the_command_line(capsys):
    word = write_study("cp1251", None)
    assert main(["p.sas", "--data", "d.csv", "--encoding", "wcyrillic"]) == 0
    assert capsys.readouterr().out.count(word) == 2
    assert main(["check", "p.sas", "--data", "d.csv", "--encoding", "cp1251"]) == 0
    main(["p.sas"])
    assert "name its encoding with --encoding" in capsys.readouterr().err


@pytest.mark.parametrize("name", ["klingon", "base64", "", 5])
def test_an_unknown_encoding_is_refused(name):
    with pytest.raises(catpy.CatpyError, match="There is no encoding"):
        catpy.run("run;", encoding=name)


def test_a_program_in_another_encoding_is_refused_at_the_place():
    with pytest.raises(catpy.CatpyError, match="is not utf-8 text") as caught:
        decode_program(b"run;\r\ntitle caf\xe9;", "p.sas", Path(), "utf-8")
    assert (caught.value.span.line, caught.value.span.column) == (2, 10)
