"""Writes the workbooks in this folder with real writers.

Needs openpyxl, XlsxWriter and LibreOffice (`soffice`). Run it with no arguments.
"""

import datetime as dt
import shutil
import subprocess
import tempfile
from pathlib import Path

import openpyxl
import xlsxwriter

HERE = Path(__file__).parent
Value = str | float | bool | dt.date | dt.time | dt.timedelta | None
Rows = list[list[Value]]

# Each pitfall has a column of its own, so that a test can use one and leave out the rest.
COLUMNS: dict[str, list[Value]] = {
    "id": ["007", "a-2", "9100000000000001", "d"],
    "size": [1234.5, -0.25, None, 7],
    "town": ["Köln", "Bonn", "Köln", "Köln"],
    "member": [True, False, True, True],
    "share": [0.125, 0.5, 1, 0],
    "seen": [dt.date(1970, 1, 2), dt.date(2024, 2, 29), dt.date(1970, 1, 1), None],
    "start": [dt.time(6), dt.time(12), dt.time(18), dt.time(0)],
    "stay": [dt.timedelta(hours=hours) for hours in (36, 6, 2400, 0)],
    "card": [9100000000000001, 9100000000000005, 9100000000000009, 9100000000000013],
    "number": [999999999999999, 2, 3, 4],
    "double": ["=B2*2", "=B3*2", "=B4*2", "=B5*2"],
    "zero": ["=1-1"] * 4,
    "found": ["x", "=1/0", "x", "=NA()"],
    "ward": ["east", None, "west", "west"],
}
FORMATS = {"share": "0.0%", "seen": "yyyy-mm-dd", "start": "hh:mm", "stay": "[h]:mm:ss"}
MERGED = "N2:N3"
ROWS: Rows = [list(COLUMNS), *map(list, zip(*COLUMNS.values(), strict=True))]


def with_openpyxl(path: Path) -> None:
    book = openpyxl.Workbook()
    sheet = book.active
    for row in ROWS:
        sheet.append(row)
    for name, cells in zip(COLUMNS, sheet.iter_cols(min_row=2), strict=True):
        for cell in cells:
            cell.number_format = FORMATS.get(name, "General")
    sheet.merge_cells(MERGED)
    book.save(path)


def with_xlsxwriter(path: Path) -> None:
    with xlsxwriter.Workbook(path) as book:
        sheet = book.add_worksheet()
        sheet.merge_range(MERGED, "")
        for place, (name, cells) in enumerate(COLUMNS.items()):
            style = book.add_format({"num_format": FORMATS.get(name, "General")})
            sheet.write(0, place, name)
            sheet.write_column(1, place, cells, style)


def titled_with_results(path: Path) -> None:
    """A merged title and header, formulas whose results are given, and a row of gaps."""
    with xlsxwriter.Workbook(path, {"date_1904": True}) as book:
        sheet = book.add_worksheet()
        sheet.merge_range("A1:C2", "Visits")
        sheet.write_row("A3", ["x", "less one", "seen"])
        date = book.add_format({"num_format": "yyyy-mm-dd"})
        for row, x in ((4, 1), (6, 2), (7, 5)):
            sheet.write(f"A{row}", x)
            sheet.write_formula(f"B{row}", f"=A{row}-1", None, x - 1)
            sheet.write(f"C{row}", dt.date(1970, 1, x), date)


def with_libreoffice(source: Path, path: Path) -> None:
    """Opens and saves `source`, which calculates the formulas that have no result."""
    with tempfile.TemporaryDirectory() as folder:
        profile = f"-env:UserInstallation=file://{folder}/profile"
        convert = ["--headless", "--convert-to", "xlsx", "--outdir", folder, str(source)]
        subprocess.run(["soffice", profile, *convert], check=True, capture_output=True)
        shutil.copyfile(Path(folder) / source.name, path)


if __name__ == "__main__":
    with_openpyxl(HERE / "openpyxl.xlsx")
    with_xlsxwriter(HERE / "xlsxwriter.xlsx")
    with_libreoffice(HERE / "openpyxl.xlsx", HERE / "libreoffice.xlsx")
    titled_with_results(HERE / "titled.xlsx")
