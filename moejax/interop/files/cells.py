"""One cell of a table: the ways to spell a number, and the guard that keeps text as text."""

import math
import re

_MISSING = ["", "na", "n/a", "null", "#n/a", "#nv", "#div/0!", "#num!", "#value!", "-nan(ind)"]
# A spreadsheet writes its truth values in its user's language.
_TRUE = ["true", "wahr", "vrai", "verdadero", "vero"]
_FALSE = ["false", "falsch", "faux", "falso"]
WORDS = (
    dict.fromkeys(_MISSING, math.nan)
    | dict.fromkeys(_TRUE, 1.0)
    | dict.fromkeys(_FALSE, 0.0)
    | {"∞": math.inf, "-∞": -math.inf}
)
_MINUS_SIGNS = str.maketrans("−–", "--")
_FORTRAN_EXPONENT = re.compile(r"(?<=[.,]\d)(\d*)d(?=[-+]?\d+$)")
_GROUPED = {
    mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}([{group}'’\xa0\u202f])\d{{3}}(\1\d{{3}})*(\{mark}\d*)?")
    for mark, group in [(".", ","), (",", ".")]
}
_BRACKETED = r"\([^()]*\)|\[[^][]*\]"
_SYMBOL = (
    "[kMGcmµμun]?(m|g|s|N|Pa|W|Wh|J|V|A|Hz|K|[lL]|t|mol|bar|Nm|Ω)|h|min|sec|deg|rad|rpm|dB|ppm|in"
    "|ft|lbs?|psi|hp|°[CF]?|%|k?[$€£¥]|USD|EUR|GBP|CNY|(day|year|hour|unit)s?"
)
_FACTOR = rf"({_SYMBOL})(\^?-?\d|[²³])?"
_UNIT = re.compile(rf"{_BRACKETED}|[-–—1]?|(1/)?{_FACTOR}([/*·. ]{_FACTOR})*")
_UNIT_AFTER_NAME = re.compile(rf"(?<=\S)\s*(?![(\[][\d, ]+[)\]])({_BRACKETED})$")
_FORMULA_STARTS = tuple("=+-@＝＋－＠")


def as_number(cell: str, mark: str = ".") -> float | None:
    """The cell's value with this decimal mark, NaN if it is missing, or None if it is text."""
    text = cell.strip().lower()
    if not text.isascii():
        text = text.translate(_MINUS_SIGNS)
    if text in WORDS:
        return WORDS[text]
    if grouped := _GROUPED[mark].fullmatch(text):
        text = text.replace(grouped[1], "")
    elif "d" in text:
        text = _FORTRAN_EXPONENT.sub(r"\1e", text)
    if "_" in text or ("." if mark == "," else ",") in text:
        return None
    try:
        return float(text.replace(mark, "."))
    except ValueError:
        return None


def is_number(cell: str) -> bool:
    """Whether the cell is a number or a missing one, with either decimal mark."""
    return as_number(cell, ".") is not None or as_number(cell, ",") is not None


def is_unit(cell: str) -> bool:
    """Whether the cell fits a row of units: a common unit, brackets, a dash or nothing."""
    return bool(_UNIT.fullmatch(cell.strip()))


def without_unit(name: str) -> str:
    """The name in "mass (kg)" or "mass [kg]". An index, as in "x[2]", stays."""
    return _UNIT_AFTER_NAME.sub("", name)


def as_text(text: object) -> str:
    """Return a name or label in a form that a spreadsheet keeps as text.

    What would be taken for a formula or a number, or would lose its outer spaces, gets an
    apostrophe in front. `read_table` takes it off again. The result is not quoted.

    Example:
        >>> print(as_text("steel"), as_text("=1+1"), as_text("007"))
        steel '=1+1 '007
    """
    text = str(text)
    return f"'{text}" if _needs_guard(text) else text


def from_text(cell: str) -> str:
    """The inverse of `as_text`, for a cell that may be padded with spaces."""
    text = cell.lstrip()
    return text[1:] if text.startswith("'") and _needs_guard(text) else text.rstrip()


def _needs_guard(text: str) -> bool:
    bare = text.lstrip("'")
    return bool(bare) and (
        bare.startswith(_FORMULA_STARTS) or bare != bare.strip() or is_number(bare)
    )
