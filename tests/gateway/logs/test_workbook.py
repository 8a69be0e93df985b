"""Workbooks, built here from the few XML parts that make one."""

import io
import zipfile
from datetime import datetime
from xml.sax.saxutils import escape

MAIN = "http://schemas.openxmlformats.org/spreadsheetml/2006/main"
RELATIONS = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
LOG = [["Run 4"], [], ["Time (s)", "Cell (°F)"], [0, 77], [1.125, "OPEN"], [2, 212]]


def cell_xml(place, value):
    if isinstance(value, datetime):
        days = (value - datetime(1899, 12, 30)).total_seconds() / 86_400
        return f'<c r="{place}" s="1"><v>{days}</v></c>'
    if isinstance(value, str):
        return f'<c r="{place}" t="inlineStr"><is><t>{escape(value)}</t></is></c>'
    return f'<c r="{place}"><v>{value}</v></c>'


def row_xml(number, row):
    cells = "".join(cell_xml(f"{chr(65 + at)}{number}", value) for at, value in enumerate(row))
    return f'<row r="{number}">{cells}</row>'


def rows_xml(rows):
    return "".join(row_xml(number, row) for number, row in enumerate(rows, 1))


def workbook(**sheets):
    """Each sheet is a list of rows, or their XML."""
    listed = "".join(f'<sheet name="{name}" sheetId="{n}" r:id="s{n}"/>' for n, name in enumerate(sheets, 1))
    links = "".join(
        f'<Relationship Id="s{n}" Type="{RELATIONS}/worksheet" Target="worksheets/{n}.xml"/>'
        for n in range(1, len(sheets) + 1)
    )
    parts = {
        "_rels/.rels": f'<Relationships><Relationship Id="w" Type="{RELATIONS}/officeDocument" '
        'Target="xl/workbook.xml"/></Relationships>',
        "xl/workbook.xml": f'<workbook xmlns="{MAIN}" xmlns:r="{RELATIONS}">'
        f"<sheets>{listed}</sheets></workbook>",
        "xl/_rels/workbook.xml.rels": f"<Relationships>{links}</Relationships>",
        "xl/styles.xml": '<styleSheet><cellXfs><xf numFmtId="0"/><xf numFmtId="22"/></cellXfs></styleSheet>',
    }
    for n, rows in enumerate(sheets.values(), 1):
        data = rows if isinstance(rows, str) else rows_xml(rows)
        parts[f"xl/worksheets/{n}.xml"] = (
            f'<worksheet xmlns="{MAIN}"><sheetData>{data}</sheetData></worksheet>'
        )
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for name, xml in parts.items():
            archive.writestr(zipfile.ZipInfo(name), xml)
    return packed.getvalue()


def test_the_sheet_with_the_log_is_found_and_read_like_text(read):
    log = read(workbook(Empty=[], Settings=[["Range", 200, 400], ["Gain", 1, 1]], Record=LOG))
    (column,) = log.columns
    assert log.notes[0] == "sheet 'Record'; 3 rows from line 4"
    assert log.time_s.tolist() == [0, 1.125, 2]
    assert (column.values[[0, 2]].tolist(), column.faults["open"].tolist()) == ([25, 100], [1])


def test_date_cells_run_through_midnight(read):
    times = datetime(2024, 3, 4, 23, 59, 59, 500_000), datetime(2024, 3, 5), datetime(2024, 3, 5, 0, 0, 1)
    assert read(workbook(Data=[["When", "T (C)"], *([t, 25] for t in times)])).time_s.tolist() == [
        0,
        0.5,
        1.5,
    ]


def test_two_logs_are_asked_about(read, refusal):
    book = workbook(First=LOG, Second=LOG[:-1])
    assert refusal(book) == "sheet 'First' and sheet 'Second' both hold a log; give --sheet"
    assert len(read(book, sheet="second").time_s) == len(read(book, sheet="2").time_s) == 2
    assert "there are 'First', 'Second'" in refusal(book, sheet="Third")


def test_one_far_off_cell_cannot_take_all_memory(refusal):
    far = f'<row r="1000000">{cell_xml("XFD1000000", 1)}</row>'
    assert "cells in a sheet; save the sheet as CSV" in refusal(workbook(Data=rows_xml(LOG) + far))


def test_a_workbook_cut_anywhere_is_refused(refusal):
    whole = workbook(Data=LOG)
    for length in range(4, len(whole) - 22, 97):
        assert "not a workbook that can be read" in refusal(whole[:length])
