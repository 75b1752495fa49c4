"""SAS, SPSS and Stata files: labels, special missing values, members and encodings."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pyreadstat
import pytest
from support import failure, made, said

import catpy
from catpy.core.log import Log
from catpy.data import io, missing

SAS = Path(__file__).parent / "sas"
WRITERS = {"sav": pyreadstat.write_sav, "dta": pyreadstat.write_dta}


def opened(name, **layout):
    return io.read(Path(name), Log(), io.FileLayout(**layout))


@pytest.mark.parametrize("ending", WRITERS)
@pytest.mark.parametrize(
    ("labels", "levels"),
    [
        ({1: "low", 2: "high"}, ["low", "high", "3"]),
        ({1: "never", 2: "..", 3: ".. "}, ["never", ".. (2)", ".. (3)"]),
        ({1: "3", 2: " "}, ["3 (1)", "2", "3"]),
    ],
)
def test_labels_name_values_and_never_pool_them(ending, labels, levels):
    frame = pd.DataFrame({"y": [2, 1, 3, 2]})
    WRITERS[ending](frame, f"t.{ending}", variable_value_labels={"y": labels})
    report = catpy.run(f"proc catmod data='t.{ending}'; model y = ;")
    assert report.table("ResponseProfiles").y.tolist() == levels


def test_equal_labels_are_one_scale():
    frame = pd.DataFrame({"a": [1.0, 1, 2, 2], "b": [1.0, 3, 2, 1], "n": [20.0, 5, 15, 10]})
    labels = {"a": {1: "none", 2: "mild", 3: "severe"}, "b": {3: "severe", 1: "none", 2: "mild"}}
    pyreadstat.write_sav(frame, "t.sav", variable_value_labels=labels)
    fit = catpy.catmod("t.sav", "weight n; response kappa; model a*b = ;")
    observed, chance = 35 / 50, (25 * 30 + 25 * 15) / 50**2
    assert fit.params.iloc[0] == pytest.approx((observed - chance) / (1 - chance))


def test_stata_keeps_its_missing_values_and_their_labels():
    frame = pd.DataFrame({"y": [1, 1, 1, 2, "a", "z", np.nan]}, dtype=object)
    labels = {"y": {"a": "Refused"}}
    pyreadstat.write_dta(
        frame, "t.dta", missing_user_values={"y": ["a", "z"]}, variable_value_labels=labels
    )
    dataset = opened("t.dta")
    assert missing.letters(dataset.load()["y"].dense()).tolist() == [*[""] * 4, "A", "Z", "."]
    (label,) = dataset.variables["y"].format.labels.ranges
    assert (missing.letter(label.low), label.label) == ("A", "Refused")
    assert catpy.catmod("t.dta", "model y = ;").params.iloc[0] == pytest.approx(np.log(3))


def test_statas_single_precision_is_read_as_it_prints():
    pd.DataFrame({"x": np.array([0.2, np.nan], np.float32)}).to_stata("t.dta", write_index=False)
    assert made("data out; set 't.dta'; run;") == {"x": [0.2, None]}


@pytest.mark.parametrize("version", [5, 8])
def test_a_transport_file_keeps_its_members_and_missing_values_apart(version):
    def member(name, columns):
        frame = pd.DataFrame(columns)
        pyreadstat.write_xport(frame, "t.xpt", table_name=name, file_format_version=version)
        return Path("t.xpt").read_bytes()

    first = member("FIRST", {"x": [1.0, 2]})
    second = member("SECOND", {"g": ["abc", "d", "e", "f"], "y": [np.nan, 5, np.nan, np.nan]})
    for letter in (b"R", b"_"):  # in place of the dot that opens a missing value
        second = second.replace(b"." + bytes(7), letter + bytes(7), 1)
    Path("t.xpt").write_bytes(first + second[3 * 80 :])

    assert opened("t.xpt", member="first").frame().x.tolist() == [1, 2]
    y = opened("t.xpt", member="Second").load()["y"].dense()
    assert missing.letters(y).tolist() == ["R", "", "_", "."]
    assert made("proc import datafile='t.xpt' out=out; member='first'; run;") == {"x": [1, 2]}
    assert "holds the data sets first and second" in failure("proc print data='t.xpt';").message
    with pytest.raises(catpy.CatpyError, match="Did you mean second"):
        opened("t.xpt", member="secnd")


def test_a_transport_file_that_is_cut_short_is_warned_of():
    pyreadstat.write_xport(pd.DataFrame({"x": np.arange(50.0)}), "t.xpt")
    Path("t.xpt").write_bytes(Path("t.xpt").read_bytes()[:-24])
    assert "rows may be lost" in said(catpy.run("proc print data='t.xpt';"), "warning")


@pytest.mark.parametrize(("codec", "word"), [("cp1251", "нет!"), ("euc_jp", "痛み")])
def test_a_named_encoding(codec, word):
    pyreadstat.write_xport(pd.DataFrame({"y": ["wxyz"]}), "t.xpt")
    Path("t.xpt").write_bytes(Path("t.xpt").read_bytes().replace(b"wxyz", word.encode(codec)))
    assert opened("t.xpt", encoding=codec).frame().y.tolist() == [word]


def test_a_sas_data_set_keeps_its_special_missing_values():
    saved = (SAS / "pain.sas7bdat").read_bytes()
    refused = bytes([0, 0, 0, 0, 0, ~ord("R") & 0xFF, 0xFF, 0xFF])  # as SAS stores .R
    Path("t.sas7bdat").write_bytes(saved.replace(np.float64(35).tobytes(), refused))
    n = opened("t.sas7bdat").load()["n"].dense()
    assert n[:5].tolist() == [30, 20, 10, 15, 25] and missing.letter(n[5]) == "R"


def test_a_sas_data_set_takes_its_formats_from_the_catalog_beside_it():
    program = "libname lib '{}'; proc catmod data=lib.pain; weight n; model pain = arm;"
    report = catpy.run(program.format(SAS))
    assert report.table("ResponseProfiles").pain.tolist() == ["none", "mild", "severe"]
    assert report.table("PopProfiles").arm.tolist() == ["Active", "Placebo"]
    assert report.table("PopProfiles").SampleSize.tolist() == [60, 75]

    shutil.copytree(SAS, ".", dirs_exist_ok=True)
    pyreadstat.write_xport(pd.DataFrame({"y": [0, 1, 7]}), "t.xpt", variable_format={"y": "PAIN"})
    assert "no label to y = 7" in said(catpy.run("proc print data='t.xpt';"), "warning")

    Path("formats.sas7bcat").write_text("not a catalog")
    assert "cannot be read" in said(catpy.run(program.format(".")), "warning")
