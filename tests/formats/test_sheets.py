import csv
import datetime
import re
import zipfile

import openpyxl
import pytest

from expert.formats import case_to_dict, load_case
from expert.formats.saving import save_case
from expert.formats.sheets.cells import CellError, Notation


@pytest.fixture
def folder(document, tmp_path):
    save_case(load_case(document), tmp_path / "case")
    return tmp_path / "case"


@pytest.fixture
def workbook(document, tmp_path):
    """Saves the case as a workbook, after an edit."""

    def edited(edit):
        save_case(load_case(document), tmp_path / "case.xlsx")
        book = openpyxl.load_workbook(tmp_path / "case.xlsx")
        edit(book)
        book.save(tmp_path / "case.xlsx")
        return tmp_path / "case.xlsx"

    return edited


def resave(folder, edit=lambda rows: rows, encoding="utf-8", first_line="", **dialect):
    for path in folder.iterdir():
        with path.open(encoding="utf-8-sig", newline="") as file:
            rows = edit(list(csv.reader(file)))
        with path.open("w", encoding=encoding, newline="") as file:
            file.write(first_line)
            csv.writer(file, **dialect).writerows(rows)


def decimal_commas(rows):
    return [[cell.replace(".", ",") if re.fullmatch(r"-?[\d.]+", cell) else cell for cell in row] for row in rows]


SAVED_AS = {
    "clean": {},
    "semicolons": {"edit": decimal_commas, "delimiter": ";"},
    "semicolons and points": {"delimiter": ";"},
    "quoted decimal commas": {"edit": decimal_commas},
    "excel's hint": {"first_line": "sep=;\r\n", "delimiter": ";"},
    "unicode text": {"encoding": "utf-16", "delimiter": "\t"},
    "windows": {"encoding": "cp1252", "edit": decimal_commas, "delimiter": ";"},
    "title": {"edit": lambda rows: [["Feeder 7, 2024; bus data"], [], *rows]},
    "empty rows": {"edit": lambda rows: [row for filled in rows for row in (filled, [""] * len(filled))]},
    "capitals": {"edit": lambda rows: [[h if "." in h else f" {h.upper()} " for h in rows[0]], *rows[1:]]},
    "columns reversed": {"edit": lambda rows: [["", *row[::-1]] for row in rows]},
    "old mac": {"lineterminator": "\r", "quoting": csv.QUOTE_ALL},
}


@pytest.mark.parametrize("style", SAVED_AS)
def test_csv_as_people_save_it(document, folder, style):
    resave(folder, **SAVED_AS[style])
    case = load_case(folder)
    assert case_to_dict(case) == document
    assert len(case.notes) == (style == "windows")


def test_csv_typed_by_hand(tmp_path):
    (tmp_path / "Buses.CSV").write_text("ID;kV\n1.0;11\n2.0;11\n")
    (tmp_path / "source.csv").write_text("id;bus\nS;1\n")
    (tmp_path / "links.csv").write_text("Id;From;To;R (ohm);Switch;Locked;Owner\nA;1;02;0,5;CLOSED;yes;us\n")
    (tmp_path / "loads.csv").write_text("Bus;P [kW]\n2.0;1.234,5\n2;2.500\n")
    case = load_case(tmp_path)
    [link] = case.links
    assert (link.to_bus, link.r_ohm, link.switch.normal, link.switch.locked) == ("2", 0.5, "closed", True)
    assert link.attributes == {"Owner": "us"}
    assert [load.p_kw for load in case.loads] == [1234.5, 2500]
    assert ["Owner" in case.notes[0], "02 as 2" in case.notes[1]] == [True, True]


@pytest.mark.parametrize(("name", "page"), [("Подстанция Северная", "cp1251"), ("Müller Straße", "cp1252")])
def test_code_pages(tmp_path, name, page):
    tables = {"buses": f"id,kv\n{name},10", "sources": f"id,bus\nS,{name}", "links": "id,from,to"}
    for table, text in tables.items():
        (tmp_path / f"{table}.csv").write_text(text, encoding=page)
    case = load_case(tmp_path)
    assert case.buses[0].id == name
    assert page in case.notes[0]


@pytest.mark.parametrize(
    ("others", "text", "number"),
    [
        (["0.5"], "1.234", 1.234),
        (["0,5"], "1,234", 1.234),
        (["0,5"], "1.234", None),
        (["0.5"], "1,234", None),
        (["0.5", "0,5"], "1,234", None),
        (["1,000,000"], "1,234", 1234),
        ([], "0,125", 0.125),
        ([], "1\xa0234,5", 1234.5),
        ([], "\u22121,5E-3", -0.0015),
    ],
)
def test_a_number_is_read_only_if_the_others_settle_it(others, text, number):
    if number is None:
        with pytest.raises(CellError, match="ambiguous"):
            Notation(others).number(text)
    else:
        assert Notation(others).number(text) == number


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("loads.csv", 'bus,p_kw\n2,"1,250"\n', "loads.csv, row 2: load no. 1 at bus '2': p_kw: '1,250' is ambiguous"),
        ("loads.csv", "bus,p_kw\n2,12,5\n", "row 2: '5' is in a column with no heading (a decimal comma"),
        ("loads.csv", "bus,p_kw,q_kvar\n2,12,5,\n2,7,\n", "row 2: has more cells than the header"),
        ("loads.csv", "bus,P (MW)\n2,1\n", "unknown column 'P (MW)'; did you mean 'p_kw'?"),
        ("loads.csv", "bus,p_kw,P_KW\n2,1,1\n", "column 'P_KW' is given more than once"),
        ("loads.csv", 'bus,p_kw,name\n2,1,"a\n2,1,b\n', "row 2: not valid CSV"),
        ("loads.csv", "Title\n\nbus,p_kw\n2,1\n9,1\n", "loads.csv, row 5: load no. 2 at bus '9': bus: unknown bus"),
        ("loads.csv", "2,100\n", "no header row found"),
        ("Load.csv", "bus,p_kw\n", "both 'Load.csv' and 'loads.csv' hold the loads"),
        ("settings.csv", "key,value\nalpha.voltage,1\nalpha,1\n", "settings.csv, row 3: 'alpha': is given more than"),
    ],
)
def test_csv_problems_name_their_cause(folder, problems, name, text, message):
    (folder / name).write_text(text)
    [problem] = problems(folder)
    assert message in problem


def test_a_misnamed_table_is_not_skipped(folder, problems):
    (folder / "loads.csv").rename(folder / "laods.csv")
    assert "did you mean 'loads'?" in problems(folder)[0]
    assert "give the folder" in problems(folder / "buses.csv")[0]


def test_a_workbook_as_people_keep_it(document, workbook):
    def edit(book):
        book["buses"]["A3"], book["links"]["C2"], book["links"]["D2"] = 2, 2.0, "0,25"
        book["loads"].insert_rows(1, 2)
        book["loads"]["A1"] = "Peak loads"
        book["loads"].merge_cells("A1:D1")
        book["links"].insert_cols(1)
        book["shunts"].title = "SHUNTS "
        book.create_sheet("Remarks", 0)["A1"] = "checked"

    case = load_case(workbook(edit))
    assert case_to_dict(case) == document
    assert case.notes == ("Not a table of a case, and not read: Remarks.",)


def test_a_percentage_in_a_workbook_is_read_as_shown(workbook):
    def edit(book):
        book["settings"]["B2"], book["settings"]["B2"].number_format = 0.075, "0.0%"

    assert load_case(workbook(edit)).settings["max_voltage_drop_pct"] == 7.5


@pytest.mark.parametrize(
    ("cell", "value", "message"),
    [
        ("H2", "=2*700", "sheet links, row 2: link '1-2': ampacity_a: holds a formula with no saved result"),
        ("H2", "#REF!", "ampacity_a: holds the error #REF!"),
        ("A2", datetime.date(2024, 2, 1), "id: the spreadsheet made this a date"),
        ("H2:H3", None, "cells H2:H3 are merged"),
    ],
)
def test_cells_that_a_spreadsheet_spoilt(workbook, problems, cell, value, message):
    def edit(book):
        book["links"].__setitem__(cell, value) if value else book["links"].merge_cells(cell)

    [problem] = problems(workbook(edit))
    assert message in problem


def test_a_workbook_that_unpacks_to_a_huge_size(workbook, problems):
    path = workbook(lambda book: None)
    with zipfile.ZipFile(path, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/media/padding.xml", b" " * 20_000_000)
    assert "unpacks to 20 MB" in problems(path)[0]


@pytest.mark.parametrize(
    ("table", "old", "new", "effect"),
    [
        ("links", "r_ohm,x_ohm", "R1,X1", "every resistance is 0. With no column x_ohm, every reactance is 0"),
        ("links", "ampacity_a", "Imax", "no link has a loading limit"),
        ("loads", "q_kvar", "cos phi", "no load draws reactive power"),
        ("links", "\nB,", "\n# B,", "look commented out are read like any other: 3"),
    ],
)
def test_a_warning_tells_what_follows_from_a_column_or_row_that_may_be_misread(tmp_path, table, old, new, effect):
    tables = {
        "buses": "id,kv\n1,11\n2,11",
        "sources": "id,bus\nS,1",
        "links": "id,from,to,r_ohm,x_ohm,ampacity_a\nA,1,2,1,1,200\nB,1,2,1,1,200",
        "loads": "bus,p_kw,q_kvar\n2,100,0.9",
    }
    for name, text in tables.items():
        (tmp_path / f"{name}.csv").write_text(text.replace(old, new) if name == table else text)
    [note] = load_case(tmp_path).notes
    assert note.endswith(f"{effect}.")
