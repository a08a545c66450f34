"""Measure a zipped workbook before it is opened.

A few kilobytes can unpack to gigabytes, and the library allocates the whole rectangle between a sheet's corners.
"""

import io
import re
import zipfile
import zlib

from synchro_cli.data.dataset import Note
from synchro_cli.data.tables.cells import require_size
from synchro_cli.spec.limits import MAX_FILE_BYTES
from synchro_cli.spec.text_files import FileFault

_XLSX_FILLED_CELL = re.compile(rb"""<(?:\w+:)?c\s[^<>]*?\br=["']([A-Za-z]{1,7})(\d{1,12})["'][^<>]*(?<!/)>""")
_XLSX_NO_VALUE = re.compile(rb"""\bt=["']e["']|</f>(?:<v\s*/>|<v></v>)?</c>""")
_ODS_TAG = re.compile(rb"<table:(table|table-row|table-cell|covered-table-cell)(?=[\s/>])([^<>]*)>")
_ODS_REPEAT = re.compile(rb"""number-(?:rows|columns)-repeated=["'](\d{1,18})""")
_ODS_NO_VALUE = re.compile(rb"""value-type=["']error["']""")


def damaged(name: str) -> FileFault:
    return FileFault(
        "file",
        f"{name} cannot be read as a workbook: it is damaged, protected by a password, or another kind of file.",
        "Open it in a spreadsheet program and save it as .xlsx, .ods or CSV. If it is a zip archive, unpack it.",
    )


def inspect_archive(content: bytes, name: str) -> list[Note]:
    """Refuse a workbook that is past the limits, and warn of formulas that will read as empty cells."""
    failed = 0
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            if sum(member.file_size for member in archive.infolist()) > MAX_FILE_BYTES:
                raise FileFault(
                    "file",
                    f"{name} unpacks to more than the limit of {MAX_FILE_BYTES / 1e6:g} MB.",
                    "Save the sheet that is needed as CSV.",
                )
            if not {"xl/workbook.xml", "content.xml"} & set(archive.namelist()):
                raise damaged(name)
            for member in archive.infolist():
                # Reading stops at the declared size, and fails if the member holds more.
                with archive.open(member) as stream:
                    xml = stream.read(member.file_size + 1)
                if member.filename == "content.xml":
                    require_size(name, _ods_cells(xml))
                    failed += len(_ODS_NO_VALUE.findall(xml))
                elif b"sheetData" in xml:
                    require_size(name, _xlsx_cells(xml))
                    failed += len(_XLSX_NO_VALUE.findall(xml))
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ValueError, OSError):
        raise damaged(name) from None
    message = (
        f"{name}: {failed} cell(s) hold a formula with no result, or an error such as #DIV/0!, and count as empty. "
        "If they belong to the table, mend them in a spreadsheet program and save it again."
    )
    return [Note("warning", message, failed)] if failed else []


def _xlsx_cells(xml: bytes) -> int:
    letters, height = set(), 0
    for cell in _XLSX_FILLED_CELL.finditer(xml):
        letters.add(cell[1])
        height = max(height, int(cell[2]))
    return height * max(map(_column_number, letters), default=0)


def _column_number(letters: bytes) -> int:
    return sum((letter - ord("A") + 1) * 26**power for power, letter in enumerate(reversed(letters.upper())))


def _ods_cells(xml: bytes) -> int:
    """The cells up to each sheet's last filled row and column, summed, since all sheets are loaded at once."""
    total = row = column = height = width = 0
    for tag in _ODS_TAG.finditer(xml):
        repeat = int(found[1]) if (found := _ODS_REPEAT.search(tag[2])) else 1
        if tag[1] == b"table":
            total, row, height, width = total + height * width, 0, 0, 0
        elif tag[1] == b"table-row":
            row, column = row + repeat, 0
        else:
            column += repeat
            if b"value" in tag[2] or b"formula" in tag[2]:
                height, width = row, max(width, column)
    return total + height * width
