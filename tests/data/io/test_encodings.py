"""The names of encodings."""

import pytest

from catpy import CatpyError
from catpy.data.io.encodings import codec


@pytest.mark.parametrize(
    ("name", "saved", "text"),
    [
        ("WLATIN1", b"\x80\xe9", "€é"),
        ("wcyrillic", b"\xe4\xe0", "да"),
        ("Windows-1251", b"\xe4\xe0", "да"),
        ("shift-jis", b"\x82\xa0\x87\x40", "あ①"),
        ("gbk", b"\xd6\xd0", "中"),
        ("euc-kr", b"\xb0\xa1", "가"),
        ("pcoem850", b"\x82", "é"),
        ("latin9", b"\xa4", "€"),
        ("UTF8", b"\xc3\xa9", "é"),
    ],
)
def test_a_name_gives_its_code_page(name, saved, text):
    assert saved.decode(codec(name)) == text


@pytest.mark.parametrize("name", ["wcyrilic", "base64", "unicode_escape", "", "a\0"])
def test_other_names_are_refused(name):
    with pytest.raises(CatpyError, match="no encoding called"):
        codec(name)
