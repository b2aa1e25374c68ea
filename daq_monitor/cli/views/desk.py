"""Tables, paragraphs and settings as text, for `fit`, `calc` and `periods`."""

import json
import sys
import textwrap
from collections.abc import Iterable, Mapping, Sequence


def inline_toml(key: str, table: Mapping[str, str | float]) -> str:
    """Return a line to paste into [materials.NAME]."""

    def text(value: str | float) -> str:
        if isinstance(value, str):
            return json.dumps(value)
        mantissa, _, exponent = f"{value:.7g}".partition("e")
        return f"{mantissa}e{int(exponent)}" if exponent else mantissa

    return f"{key} = {{ {', '.join(f'{name} = {text(value)}' for name, value in table.items())} }}"


def print_table(headings: Sequence[str], rows: Iterable[Sequence[str]], left: int = 1) -> None:
    from daq_monitor.cli.views.states import console, plain_table

    table = plain_table(*headings, left=left)
    table.show_header = any(headings)
    for row in rows:
        table.add_row(*row)
    console().print(table)


def print_paragraphs(*paragraphs: str) -> None:
    """Print each text after a blank line, wrapped for a terminal."""
    for paragraph in paragraphs:
        print("\n" + (textwrap.fill(paragraph, 80) if sys.stdout.isatty() else paragraph))
