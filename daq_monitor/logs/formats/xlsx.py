"""Reads Excel workbooks through openpyxl. A sheet is read as the text table that it shows."""

import re
import warnings
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import replace
from datetime import timedelta
from itertools import islice
from pathlib import Path
from typing import Any

from daq_monitor.base.encoding import printable
from daq_monitor.base.errors import InputError, import_extra, suggest
from daq_monitor.logs.base.log import LogOptions, NoRows
from daq_monitor.logs.formats.binary import refusing_damage
from daq_monitor.logs.text.delimited import TextTable

_BATCH_ROWS = 5000


class SheetLog(TextTable):
    def __init__(self, path: Path, options: LogOptions, stack: ExitStack) -> None:
        """Open the sheet that the user names, or else the one with the most numbers at its top."""
        openpyxl = import_extra("openpyxl", "xlsx", "Reading xlsx")
        warnings.filterwarnings("ignore", module="openpyxl")  # about styles and the like
        file = stack.enter_context(path.open("rb"))  # by name, openpyxl wants the extension
        with refusing_damage("xlsx"):
            book = openpyxl.load_workbook(file, read_only=True, data_only=True)
            sheets = {sheet.title: sheet for sheet in book.worksheets}
            heights = {title: sheet.max_row or 0 for title, sheet in sheets.items()}
            counts = {title: _numbers_on(sheet) for title, sheet in sheets.items()}
        if options.sheet:
            title = next((t for t in sheets if t.casefold() == options.sheet.casefold()), None)
            if title is None:
                raise InputError(
                    f"--sheet: no sheet '{options.sheet}'. {suggest(options.sheet, sheets)}"
                )
        elif sheets:
            most = max(counts.values())
            title = next(t for t in sheets if counts[t] >= most / 2)
        else:
            raise NoRows("it has no sheets")
        self._rows_stated = heights[title]
        # Numbers typed as text may have a decimal comma, so only real ones fix the dialect.
        stated = replace(
            options, separator="\t", decimal=options.decimal or "." * bool(counts[title]) or None
        )
        super().__init__(
            self._lines(sheets[title]), stated if self._has_columns(sheets[title]) else options
        )
        self.format = f"xlsx (sheet '{printable(title)}')"
        others = [printable(t) for t in sheets if t != title and counts[t] > counts[title] / 10]
        if others and not options.sheet:
            self.warnings.append(
                f"only sheet '{printable(title)}' is read, though there are numbers on "
                f"{', '.join(others)} too. Choose with --sheet"
            )

    @staticmethod
    def _has_columns(sheet: Any) -> bool:
        """Return False for a CSV that was opened with the wrong separator, and lies in column A."""
        with refusing_damage("xlsx"):
            rows = list(islice(sheet.iter_rows(values_only=True), 200))
        return any(cell is not None for row in rows for cell in row[1:]) or not any(
            row and isinstance(row[0], str) for row in rows[-3:]
        )

    def _lines(self, sheet: Any) -> Iterator[bytes]:
        with refusing_damage("xlsx"):
            rows, width, done = _filled_rows(sheet), 0, 0
            while batch := list(islice(rows, _BATCH_ROWS)):
                width = width or max(map(len, batch))
                done += len(batch)
                self.fraction_read = done / max(done, self._rows_stated)
                padded = ((*row, *[None] * (width - len(row))) for row in batch)
                text = "".join("\t".join(map(_text, row)) + "\n" for row in padded)
                yield text.encode(errors="replace")


def _filled_rows(sheet: Any) -> Iterator[tuple[Any, ...]]:
    """Yield the rows without the empty cells beyond the table, which a stray border brings."""
    blank_rows = 0
    for row in sheet.iter_rows(values_only=True):
        width = next((n for n in range(len(row), 0, -1) if row[n - 1] is not None), 0)
        blank_rows += 1
        if width:
            yield from [()] * (blank_rows - 1)
            yield row[:width]
            blank_rows = 0


def _numbers_on(sheet: Any) -> int:
    sheet.reset_dimensions()  # some writers state them wrongly
    rows = islice(sheet.iter_rows(values_only=True), 200)
    return sum(isinstance(cell, int | float) for row in rows for cell in row)


def _text(cell: Any) -> str:
    if isinstance(cell, str):
        return re.sub(r'[\t\r\n"]', " ", cell)
    if isinstance(cell, timedelta):
        return str(cell.total_seconds())
    return "" if cell is None else str(cell)
