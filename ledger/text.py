"""Small helps for text: users' text made harmless for a terminal or a spreadsheet, and a number with its noun."""

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "'")


def printable(text: str) -> str:
    """Spell out control characters other than the line break, so that text cannot steer a terminal."""
    return "".join(c if c.isprintable() or c == "\n" else c.encode("unicode_escape").decode() for c in text)


def to_cell(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet would run as a formula. `from_cell` undoes it."""
    return "'" + text if text.startswith(_FORMULA_STARTS) else text


def from_cell(cell: str) -> str:
    """Return the text that `to_cell` was given."""
    return cell[1:] if cell.startswith("'") and cell[1:].startswith(_FORMULA_STARTS) else cell


def counted(number: int, noun: str) -> str:
    """Return a number with its English noun, such as `1 finding` or `1,200 findings`."""
    return f"1 {noun}" if number == 1 else f"{number:,} {noun}s"
