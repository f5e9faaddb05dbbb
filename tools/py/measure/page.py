"""Tables in a Markdown page. Each follows a line of the form `<!-- table: NAME -->`."""

import math
import re

# Its rows, the first of which is the head.
Table = list[list[str]]


def marker(name: str) -> str:
    return f"<!-- table: {name} -->\n"


def has_place_for(text: str, name: str) -> bool:
    return marker(name) in text


def with_table(text: str, name: str, table: Table) -> str:
    old_table = re.escape(marker(name)) + r"(?:\|.*\n)*"
    return re.sub(old_table, lambda _: marker(name) + markdown(table), text)


def markdown(table: Table) -> str:
    head, *rows = ["| " + " | ".join(row) + " |\n" for row in table]
    return head + "|---" * len(table[0]) + "|\n" + "".join(rows)


def plain(text: str) -> str:
    """A name from the user, with what Markdown would take for markup escaped."""
    return re.sub(r"([\\`*\[\]<>|&])", r"\\\1", " ".join(text.split()))


def rounded(value: float, digits: int = 2) -> str:
    """To so many significant digits, and with no exponent."""
    if value == 0:
        return "0"
    decimals = digits - 1 - math.floor(math.log10(abs(float(f"{value:.{digits}g}"))))
    return f"{round(value, decimals):,.{max(decimals, 0)}f}"
