"""Tables, and their marked places in a page."""

import re
from collections.abc import Iterable, Mapping, Sequence

from myolite.errors import MyoliteError


def table(headings: Sequence[str], rows: Iterable[Sequence[object]], text_columns: int = 1) -> str:
    """Counts get separators, fractions three decimals, and None a dash."""
    rule = ["---" if place < text_columns else "---:" for place in range(len(headings))]
    lines = [headings, rule, *([_cell(value) for value in row] for row in rows)]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def filled(page: str, tables: Mapping[str, str], source: str) -> str:
    """`page` with each table between <!-- NAME --> and <!-- /NAME -->."""
    for name, text in tables.items():
        start, end = f"<!-- {name} -->", f"<!-- /{name} -->"
        place = re.search(f"{re.escape(start)}.*?{re.escape(end)}", page, re.DOTALL)
        if not place:
            raise MyoliteError(f"{source} has no place for a table.", f"Add {start} and {end}.")
        page = f"{page[: place.start()]}{start}\n\n{text}\n\n{end}{page[place.end() :]}"
    return page


def _cell(value: object) -> str:
    if isinstance(value, float):
        return f"{value:.3f}"
    if isinstance(value, int):
        return f"{value:,}"
    return "-" if value is None else str(value)
