"""Every way of saving a table gives the same values as the clean file, or a message that says what settles it."""

import hashlib
import zipfile
from datetime import date
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pyreadstat
import pytest

from data.loading import SHARED, from_frame, load, logged, needs_shared, refusal, values, warned, workbook
from trialbook.data import load_dataset
from trialbook.data.read import files, raw
from trialbook.plan.load import load_params

SYNTHETIC = Path(__file__).parent / "synthetic"
COLUMNS = {
    "arm": ["C", "T", "C", "T"],
    "y": [1.5, None, 1234.25, -4.0],
    "town": ["Côte", "St Mary’s", "Côte", "Oak, Lower"],
    "born": [date(2014, 9, 15), date(2015, 1, 2), None, date(2014, 12, 31)],
}
FRAME = pd.DataFrame(COLUMNS)
CLEAN = FRAME.to_csv(index=False, lineterminator="\n")
KEYS = {"model": {"covariates": ["town"]}, "variables": {"born": {"type": "date"}}}


def assert_clean(data):
    expected = COLUMNS | {"born": [day and pd.Timestamp(day) for day in COLUMNS["born"]]}
    assert {name: values(data, name) for name in COLUMNS} == expected


ROWS = [list(COLUMNS), *zip(*COLUMNS.values(), strict=True)]
TEXT_FILES = {
    **{code: CLEAN.encode(code) for code in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-32", "cp1252")},
    "windows lines": CLEAN.replace("\n", "\r\n"),
    "old mac lines": CLEAN.replace("\n", "\r"),
    "semicolons": FRAME.to_csv(index=False, sep=";", decimal=","),
    "sep hint": "sep=;\n" + FRAME.to_csv(index=False, sep=";"),
    "tabs": FRAME.to_csv(index=False, sep="\t"),
    "bars": FRAME.to_csv(index=False, sep="|"),
    "row numbers": FRAME.to_csv(),
    "R's NA": FRAME.to_csv(index=False, na_rep="NA"),
    "quoted decimal commas": FRAME.to_csv(index=False, decimal=","),
    "thousands": CLEAN.replace("1234.25", '"1,234.25"'),
    "titles": "Autumn results\nArm,all\n\n" + CLEAN,
    "blank rows": CLEAN.replace("\nT", "\n,,,\n\nT") + ",,,\n",
    "blank columns": "".join(f",{line},,\n" for line in CLEAN.splitlines()),
    "spaces and case": CLEAN.replace("arm,y,town", " ARM ,Y\xa0, Town").replace("T,-4.0", " T , −4 "),
    "day first": CLEAN.replace("2014-09-15", "15/09/2014").replace("2015-01-02", "02/01/2015"),
    "named months": CLEAN.replace("2014-09-15", "15 Sept 2014").replace("2015-01-02", "2015-01-02 00:00:00"),
    "totals": CLEAN + "Total,1231.75,,\n",
}


@pytest.mark.parametrize("name", TEXT_FILES)
def test_delimited_text(name):
    assert_clean(load({"p.csv": TEXT_FILES[name]}, **KEYS))


OTHER_FILES = {
    "p.xlsx": workbook(Pupils=ROWS),
    "titled.xlsx": workbook(Notes=[["Read me"]], Pupils=[["Autumn"], [], *([None, *row] for row in ROWS)]),
    "misnamed.csv": workbook(Pupils=ROWS),
    "misnamed.xls": CLEAN,
    "p.dta": lambda path: pyreadstat.write_dta(FRAME, str(path)),
    "p.sav": lambda path: pyreadstat.write_sav(FRAME, str(path)),
    "p.zsav": lambda path: pyreadstat.write_sav(FRAME, str(path), compress=True),
    "p.xpt": lambda path: pyreadstat.write_xport(FRAME, str(path)),
    "p.parquet": FRAME.to_parquet,
    "{a} é.csv": CLEAN,
}


@pytest.mark.parametrize("name", OTHER_FILES)
def test_other_formats(name):
    assert_clean(load({name: OTHER_FILES[name]}, **KEYS))


def test_a_dataframe():
    assert_clean(from_frame(FRAME, **KEYS))
    assert_clean(from_frame(FRAME.convert_dtypes().astype({"town": "category", "born": "datetime64[ns]"}), **KEYS))
    assert_clean(from_frame(FRAME.set_index("town"), **KEYS))


def test_old_excel():
    book = {"p.xls": (SYNTHETIC / "pupils.xls").read_bytes()}
    assert values(load(book), "y") == [1.5, 2, 3, 4.25]
    assert "'#DIV/0!' on row 5" in refusal(load, book, outcomes={"broken": {}})


def test_what_was_read_is_recorded():
    content = ("Title\n" + TEXT_FILES["semicolons"] + ";;;\n").encode("utf-16")
    data = load({"p.csv": content})
    (read,) = data.inputs
    assert (read.path, read.rows, read.columns, read.sha256) == ("p.csv", 4, 4, hashlib.sha256(content).hexdigest())
    assert read.read_as == "UTF-16 text, semicolons, header on line 2, decimal commas"
    assert logged(data) == {"read": 4, "skipped titles above the header": 1, "skipped blank rows": 1}


def test_a_guessed_code_page_is_said_and_another_script_is_asked_about():
    assert "Windows-1252" in warned(load({"p.csv": CLEAN.encode("cp1252")}, **KEYS))
    cyrillic = {"p.csv": CLEAN.replace("Côte", "Москва").encode("cp1251")}
    assert "data.pupils.encoding" in refusal(load, cyrillic, **KEYS)
    assert values(load(cyrillic, source={"encoding": "cp1251"}, **KEYS), "town")[0] == "Москва"
    assert "not valid utf-8" in refusal(load, cyrillic, source={"encoding": "utf-8"})
    assert "not an encoding" in refusal(load, cyrillic, source={"encoding": "russian"})


def test_the_header_and_delimiter_may_be_stated():
    assert values(load({"p.txt": "arm~y\narm~y\nC~1\nT~2"}, source={"header": 2, "delimiter": "~"}), "y") == [1, 2]


def test_a_sheet_must_be_named_where_several_would_do():
    book = {"p.xlsx": workbook(Autumn=ROWS, Spring=[["arm", "y"], ["C", 7], ["T", 8]])}
    assert "data.pupils.sheet" in refusal(load, book)
    assert values(load(book, source={"sheet": "spring"}), "y") == [7, 8]
    assert "'Autumn', 'Spring'" in refusal(load, book, source={"sheet": "Summer"})


def test_numbers_typed_as_text_in_a_continental_workbook():
    book = {"p.xlsx": workbook(P=[["arm", "y", "pre"], ["C", "2.390", "0,5"], ["T", 1.5, "7,25"]])}
    assert values(load(book, source={"decimal": ","}), "y") == [2390, 1.5]
    book = {"p.xlsx": workbook(P=[["arm", "y", "pre"], ["C", "2.390", "0,5"], ["T", 12, "7,25"]])}
    assert "data.pupils.decimal" in refusal(load, book)


def test_merged_cells_belong_to_each_row():
    data = load({"p.xlsx": workbook(merge="A2:A3", P=[["arm", "y"], ["C", 1], [None, 2], ["T", 3]])})
    assert values(data, "arm") == ["C", "C", "T"]


@pytest.mark.parametrize(("cell", "words"), [("#DIV/0!", "'#DIV/0!' on row 3"), ("=1+1", "no stored result")])
def test_a_failed_formula_is_not_a_blank(cell, words):
    assert words in refusal(load, {"p.xlsx": workbook(P=[["arm", "y"], ["C", 1], ["T", cell], ["T", 3]])})


def test_single_precision_is_read_as_it_was_typed():
    frame = pd.DataFrame({"arm": ["C", "T"], "y": np.array([0.7, 123456792], dtype=np.float32)})
    for file in ({"p.dta": frame.to_stata}, {"p.parquet": frame.to_parquet}):
        assert values(load(file), "y") == [0.7, 123456792]


def test_long_ids_keep_every_digit():
    ids = [2**60 + 1, 2**60 + 2, 3, 4]
    data = load({"p.parquet": FRAME.assign(pupil=ids).to_parquet}, source={"id": "pupil"})
    assert values(data, "pupil") == list(map(str, ids))


def stata(path):
    frame = pd.DataFrame({"arm": [1, 2, 1, 2, 1], "y": [5.5, "a", "a", "z", None], "region": [1, 2, 3, 1, 2]})
    labels = {"arm": {1: "Usual", 2: "Tutored"}, "y": {"a": "Absent"}, "region": {1: "North", 2: "Other", 3: "Other"}}
    pyreadstat.write_dta(
        frame,
        str(path),
        column_labels={"y": "Reading"},
        variable_value_labels=labels,
        missing_user_values={"y": ["a", "z"]},
    )


def test_statas_lettered_codes_are_missing_and_counted_by_reason():
    data = load({"p.dta": stata}, design={"type": "individual", "arm": "arm", "control": 1})
    assert values(data, "y") == [5.5, None, None, None, None]
    assert data.missing_reasons["y"].value_counts().to_dict() == {"Absent": 2, ".z": 1}
    assert logged(data, "y") == {"read the code .a (Absent) as missing": 2, "read the code .z as missing": 1}


@pytest.mark.parametrize("control", ["1", "Usual", "usual"])
def test_params_may_give_a_code_or_its_label(control):
    data = load(
        {"p.dta": stata},
        design={"type": "individual", "arm": "arm", "control": control},
        model={"covariates": ["region"]},
        derive={"other": 'region == "Other"', "third": "region == 3"},
    )
    assert (data.control, data.arms) == ("1", ("2", "1"))
    assert data.value_labels["arm"] == {"1": "Usual", "2": "Tutored"}
    assert data.column_labels["y"] == "Reading"
    assert values(data, "region") == ["1", "2", "3", "1", "2"]  # a repeated label merges nothing
    assert "read as categories, since the file labels every value" in logged(data, "region")
    assert (values(data, "other"), values(data, "third")) == ([0, 1, 1, 0, 1], [0, 0, 1, 0, 0])


def test_a_label_shared_by_two_codes_cannot_name_an_arm():
    design = {"type": "individual", "arm": "region", "control": "Other"}
    assert "label of more than one" in refusal(load, {"p.dta": stata}, design=design)


def test_spss_declares_missing_values_and_ranges():
    def spss(path):
        frame = pd.DataFrame({"arm": [*"CTCTC"], "y": [5, -9, 97, 99, 6]})
        ranges, labels = {"y": [-9, {"lo": 97, "hi": 99}]}, {"y": {-9: "Refused", 99: "Left"}}
        pyreadstat.write_sav(frame, str(path), missing_ranges=ranges, variable_value_labels=labels)

    data = load({"p.sav": spss})
    assert values(data, "y") == [5, None, None, None, 6]
    assert data.missing_reasons["y"].value_counts().to_dict() == {"Refused": 1, "97": 1, "Left": 1}


def test_sas_lettered_codes():
    data = load({"p.sas7bdat": (SYNTHETIC / "lettered.sas7bdat").read_bytes()})
    assert values(data, "y") == [1.5, None, None, 4.25]
    assert data.missing_reasons["y"].value_counts().to_dict() == {".A": 1, ".B": 1}


@needs_shared
def test_the_star_sample_has_its_published_missing_counts():
    expected = {"readk": 52, "read1": 47, "mathk": 52, "math1": 44}
    data = load(
        {"p.sav": (SHARED / "data" / "star_sample.sav").read_bytes()},
        derive={"half": "missing(readk)"},
        design={"type": "individual", "arm": "half", "control": 0},
        outcomes={name: {} for name in expected},
    )
    assert data.tables["pupils"][list(expected)].isna().sum().to_dict() == expected
    assert {name: data.missing_reasons[name].count() for name in expected} == expected


@needs_shared
@pytest.mark.parametrize(
    ("case", "twin", "ours", "theirs"),
    [("files-stata", "balsakhi", "post_verbnorm", "post_verbnorm"), ("files-sas", "tvsfp", "postscore", "post")],
)
def test_real_files_agree_with_their_csv(case, twin, ours, theirs):
    read = load_dataset(load_params(SHARED / "cases" / f"{case}.yml")).tables["pupils"][ours]
    expected = pd.read_csv(SHARED / "data" / f"{twin}.csv")[theirs]
    np.testing.assert_allclose(np.sort(read), np.sort(expected), rtol=2**-23)  # Stata's single precision


@pytest.mark.parametrize(
    ("name", "content", "words"),
    [
        ("p.csv", "", "the file is empty"),
        ("p.csv", "arm,y\n", "no rows below its header"),
        ("p.csv", "arm,y\nC,1\nT,2,5\n", "line 3"),
        ("p.csv", "arm,z,y\nC,1,1\nT,2\n", "line 3"),
        ("p.csv", 'arm,y,n\nC,1,"a\nT,2,b\nT,3,c"\n', "line 2: a quotation mark opens here"),
        ("p.csv", "arm,y,y\nC,1,2\nT,2,3\n", "more than one column has this name"),
        ("p.csv", b"\x1f\x8b\x08\x00", "unpack it"),
        ("p.xlsx", b"PK\x03\x04 cut short", "cannot read this as Excel"),
        ("p.xls", "<html><table>", "a web page or XML"),
        ("p.dta", "arm,y", "cannot read this as Stata"),
        ("p.parquet", b"PAR1", "cannot read this as Parquet"),
    ],
)
def test_a_damaged_file_is_refused(name, content, words):
    assert words in refusal(load, {name: content})


def test_a_misspelt_file_name_gets_a_suggestion():
    assert "did you mean 'pupils.csv'" in refusal(load, {"pupils.csv": CLEAN}, source={"path": "pupil.csv"})


def test_limits_are_well_above_a_national_cohort():
    assert raw.MAX_ROWS >= 10 * 700_000
    wide = ",".join(["arm", "y", *(f"c{i}" for i in range(raw.MAX_COLUMNS))])
    assert "at most 20,000 columns" in refusal(load, {"p.csv": wide})


@pytest.mark.parametrize("name", ["misnamed.xls", "p.xlsx", "p.dta", "p.parquet"])
def test_too_many_rows_or_bytes(name, monkeypatch):
    monkeypatch.setattr(raw, "MAX_ROWS", 3)
    assert "at most 3 rows" in refusal(load, {name: OTHER_FILES[name]})
    monkeypatch.setattr(files, "MAX_BYTES", 10)
    assert "a data file may be at most" in refusal(load, {name: OTHER_FILES[name]})


def test_a_stray_cell_far_from_the_table():
    def stray(path):
        book = openpyxl.Workbook()
        book.active["A1"], book.active["XFD1048576"] = "arm", 1
        book.save(path)

    assert "at most 100,000,000 cells" in refusal(load, {"p.xlsx": stray})


def test_a_workbook_that_unpacks_too_far(monkeypatch):
    def large(path):
        with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
            archive.writestr("xl/workbook.xml", " " * 10_000)

    monkeypatch.setattr("trialbook.data.read.hidden.MAX_UNPACKED", 1_000)
    assert "may unpack to at most" in refusal(load, {"p.xlsx": large})
