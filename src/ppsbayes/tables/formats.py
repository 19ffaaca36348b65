"""Telling a file's format from its first bytes, since extensions are often wrong."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from enum import Enum
from pathlib import Path

from ppsbayes.errors import InputError
from ppsbayes.tables.limits import check_bytes


class Format(Enum):
    TEXT = "delimited text"
    XLSX = "an Excel workbook"
    XLS = "an Excel 97-2003 workbook"
    PARQUET = "a Parquet file"
    STATA = "a Stata file"
    SAS = "a SAS data set"
    SAS_TRANSPORT = "a SAS transport file"
    SPSS = "an SPSS file"


_SIGNATURES = {
    rb"PK\x03\x04": Format.XLSX,
    rb"\xd0\xcf\x11\xe0": Format.XLS,
    rb"PAR1[\x00-\x08\x15]": Format.PARQUET,
    rb"<stata_dta>|[\x68-\x73][\x01\x02]\x01\x00": Format.STATA,
    rb"\x00{12}\xc2\xea\x81\x60": Format.SAS,
    rb"HEADER RECORD\*{7}LIB": Format.SAS_TRANSPORT,
    rb"\$FL[23]": Format.SPSS,
}
_UNSUPPORTED = {
    rb"PK\x03\x04.{26}mimetypeapplication/vnd\.oasis": "an OpenDocument file. Save it as .xlsx or CSV",
    rb"\x1f\x8b|BZh\d1AY|\xfd7zXZ|7z\xbc\xaf|\x28\xb5\x2f\xfd": "compressed, or R data. Unpack it or save a CSV",
    rb"%PDF-": "a PDF document. Save the table as CSV",
    rb"\*\*COMPRESSED\*\*": "a SAS CPORT file. Export it as .sas7bdat, XPORT or CSV",
    rb"(?i)(\xef\xbb\xbf)?\s*<(\?xml|!doctype|html|table)": "HTML or XML. Open it in Excel and save it as .xlsx or CSV",
    rb'\s*(\[\s*)?\{\s*"': "JSON. Save the table as CSV",
}
_EXTENSIONS = {
    Format.XLSX: (".xlsx", ".xlsm"),
    Format.XLS: (".xls",),
    Format.PARQUET: (".parquet", ".pq"),
    Format.STATA: (".dta",),
    Format.SAS: (".sas7bdat",),
    Format.SAS_TRANSPORT: (".xpt", ".xport"),
    Format.SPSS: (".sav", ".zsav"),
}


def detect_format(path: Path, notes: list[str]) -> Format:
    start = _first_bytes(path)
    for signature, advice in _UNSUPPORTED.items():
        if re.match(signature, start, re.DOTALL):
            raise InputError(f"{path.name}: this file is {advice}.")
    found = next((form for signature, form in _SIGNATURES.items() if re.match(signature, start)), Format.TEXT)
    claimed = next((form for form, endings in _EXTENSIONS.items() if path.suffix.lower() in endings), Format.TEXT)
    if found is not claimed:
        notes.append(f"{path.name} is {found.value}, whatever its name says, and was read as such.")
    return found


def _first_bytes(path: Path) -> bytes:
    if not path.exists():
        raise InputError(f"{path}: there is no such file.")
    if path.is_dir():
        raise InputError(f"{path}: this is a folder. Name the file that holds the sample.")
    if not path.is_file():
        raise InputError(f"{path}: this is a pipe or device. Save the table to a file first.")
    check_bytes(path.name, path.stat().st_size)
    with path.open("rb") as stream:
        start = stream.read(512)
    if not start:
        raise InputError(f"{path.name}: the file is empty.")
    return start


@contextmanager
def refusing_damage(source: str, form: Format) -> Iterator[None]:
    """Turn a library's failure into one message. On a damaged file they raise exceptions of every type."""
    try:
        yield
    except (InputError, ImportError, MemoryError):
        raise
    except Exception as error:
        reason = " ".join(str(error).split())[:160] or type(error).__name__
        raise InputError(
            f"{source}: this cannot be read as {form.value} ({reason}). "
            "It may be damaged, incomplete or protected by a password. Save it again."
        ) from error
