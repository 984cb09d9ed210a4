"""Results as aligned plain text. Numbers are never wrapped or shortened, so that they can be copied."""

from qpf_exact.expansions.display import Rows, model_rows, number_text

__all__ = ["aligned", "model_rows", "number_text", "printable"]


def aligned(rows: Rows) -> str:
    """Rows in columns.

    >>> print(aligned([("n", "c_n"), (10, "1/2")]))
    n   c_n
    10  1/2
    """
    cells = [[printable(str(cell)) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in cells)


def printable(text: str) -> str:
    """The text on one line, with control characters, which may come from a user's file, escaped."""
    return text if text.isprintable() else "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)
