"""Workbooks of Excel and LibreOffice. A sheet is read as the text that it would be saved as."""

import io
import zipfile
from collections.abc import Iterator
from functools import cache, partial
from itertools import islice

from python_calamine import CalamineSheet, CalamineWorkbook, PasswordError

from rnnmem.errors import RnnmemError
from rnnmem.recordings.formats import SPECIFIC, File, reads_files
from rnnmem.recordings.formats.contents import Contents
from rnnmem.recordings.formats.stored import StoredArray
from rnnmem.recordings.formats.text import table_in
from rnnmem.recordings.formats.text.decoding import plain
from rnnmem.recordings.memory import require_memory

XLS_SIGNATURE = b"\xd0\xcf\x11\xe0"
ODS_TYPE = b"application/vnd.oasis.opendocument.spreadsheet"
XLSX_PARTS = {"xl/workbook.xml", "xl/workbook.bin"}
BYTES_PER_BYTE = 4  # of the unpacked file
CELLS_AT_ONCE = 2**15


@reads_files(SPECIFIC)
def read_workbook(file: File) -> Contents | None:
    if not (size := _unpacked_size(file)):
        return None
    limit = file.settings.memory_limit
    require_memory(BYTES_PER_BYTE * size, limit, f"Reading {file.path}", "Save it as CSV or .npy")
    contents = Contents("workbook", file.path, first_index=None)
    for sheet in _sheets(file):
        if sheet.start is not None:
            label, text = f"{sheet.name} in {file.path}", partial(_as_text, sheet)
            read = partial(table_in, text, label, file.setting, (), separator="\t", line_word="row")
            contents.trial_tables[sheet.name] = table = cache(read)
            contents.add(StoredArray(sheet.name, (), table=table))
            has_numbers = any(isinstance(c, int | float) for row in sheet.iter_rows() for c in row)
            if has_numbers and (sheet.name != "trials" or file.setting != "data.path"):
                contents.preferred.append(sheet.name)
    return contents


def _unpacked_size(file: File) -> int:
    """Or 0, if it is no workbook."""
    if file.head.startswith(b"PK\x03"):
        with zipfile.ZipFile(file.path) as archive:
            names = set(archive.namelist())
            if XLSX_PARTS & names or ("mimetype" in names and ODS_TYPE in archive.read("mimetype")):
                return sum(member.file_size for member in archive.infolist())
    return file.path.stat().st_size if file.head.startswith(XLS_SIGNATURE) else 0


def _sheets(file: File) -> list[CalamineSheet]:
    try:  # given a path, calamine would trust its suffix
        with CalamineWorkbook.from_filelike(io.BytesIO(file.path.read_bytes())) as book:
            return list(map(book.get_sheet_by_name, book.sheet_names))
    except PasswordError as error:
        raise RnnmemError(f"{file.path} has a password. Save it without one.") from error
    except BaseException as error:
        if type(error).__name__ == "PanicException":  # Rust's, which is no Exception
            raise ValueError(error) from error
        raise


def _as_text(sheet: CalamineSheet) -> Iterator[bytes]:
    rows = sheet.iter_rows()  # from row 1, even if that is empty
    while block := list(islice(rows, 1 + CELLS_AT_ONCE // sheet.width)):
        yield plain("".join("\t".join(map(_spelt, row)) + "\n" for row in block)).encode()


def _spelt(value: object) -> str:
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    cell = " ".join(str(value).replace("\0", "").split())
    return '"{}"'.format(cell.replace('"', '""')) if '"' in cell else cell
