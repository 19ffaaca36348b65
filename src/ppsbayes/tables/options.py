"""What a user can state when a file does not make it plain."""

from dataclasses import dataclass

from ppsbayes.errors import InputError

_DELIMITER_NAMES = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";", "pipe": "|"}


@dataclass(frozen=True)
class ReadOptions:
    """Each field left as None is worked out from the file. Rows count from 1, as in a spreadsheet."""

    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    sheet: str | None = None
    header_row: int | None = None
    last_row: int | None = None

    def __post_init__(self) -> None:
        if self.encoding is not None:
            try:
                "a".encode(self.encoding)
            except (LookupError, ValueError):
                raise InputError(
                    f'--encoding "{self.encoding}" is not a known encoding. Examples: utf-8, cp1252, cp1250, shift_jis.'
                ) from None
        character = self.delimiter_character
        if character is not None and (len(character) != 1 or character in '"\r\n'):
            raise InputError(
                f'--delimiter must be one character, or tab, space, comma, semicolon or pipe, not "{self.delimiter}".'
            )
        if self.decimal not in (None, ".", ","):
            raise InputError(f'--decimal must be "." or ",", not "{self.decimal}".')
        for flag, row in (("--header-row", self.header_row), ("--last-row", self.last_row)):
            if row is not None and row < 1:
                raise InputError(f"{flag} must be 1 or more, not {row}.")
        if self.header_row and self.last_row and self.last_row <= self.header_row:
            raise InputError(f"--last-row {self.last_row} must be below --header-row {self.header_row}.")

    @property
    def delimiter_character(self) -> str | None:
        return None if self.delimiter is None else _DELIMITER_NAMES.get(self.delimiter.lower(), self.delimiter)
