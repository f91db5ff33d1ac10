"""Users' names as plain text in each output format."""

import html
import itertools
import re
import unicodedata

# Line and paragraph separators, lone surrogates, controls, and marks that reorder a line.
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")
_MARKDOWN = re.compile(r"[\\`*_\[\]<>|&~$@#]|:(?=\S)|(?<=www)\.", re.IGNORECASE)

_GREEK = (
    "alpha beta gamma delta varepsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau "
    "upsilon varphi chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Phi Psi Omega"
)
_MATH = dict(zip("αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΦΨΩ", _GREEK.split(), strict=True))
_MATH |= {"×": "times", "±": "pm", "≤": "leq", "≥": "geq", "∞": "infty", "ϵ": "epsilon", "µ": "mu"}
_LATEX = (
    {sign: f"\\{sign}" for sign in "&%$#_{}"}
    # At the start of a row, these would be read as arguments of the line break before it.
    | {sign: f"{{{sign}}}" for sign in "[]*"}
    | {sign: f"$\\{command}$" for sign, command in _MATH.items()}
    | {letter: letter for letter in "ßæÆœŒøØłŁı–—‘’“”…°"}
    | {
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        "`": r"\textasciigrave{}",
        '"': r"\texttt{\char34}",
    }
)
# The accents that LaTeX's default font encoding has.
_ACCENTED = re.compile("[A-Za-z][\u0300-\u0304\u0306-\u0308\u030a-\u030c\u0327]")

UNICODE_MACRO = r"\providecommand{\unicodetext}[2]{\ifdefined\Umathcode#1\else#2\fi}"
"""Gives XeLaTeX and LuaLaTeX the characters, and pdfLaTeX, which would stop, their code points."""


def printable(text: object) -> str:
    """The text on one line, with a space for each character that would steer a terminal."""
    return _UNPRINTABLE.sub(" ", str(text))


def as_html(text: object) -> str:
    return html.escape(printable(text))


def as_markdown(text: object) -> str:
    return _MARKDOWN.sub(r"\\\g<0>", printable(text))


def as_latex(text: object) -> str:
    """Text for LaTeX. Scripts other than Latin and Greek need `UNICODE_MACRO`."""
    parts = []
    composed = unicodedata.normalize("NFC", printable(text))
    for known, group in itertools.groupby(composed, _latex_has):
        characters = list(group)
        if known:
            parts += [_LATEX.get(character, character) for character in characters]
        else:
            codes = " ".join(f"U+{ord(character):04X}" for character in characters)
            parts.append(f"\\unicodetext{{{''.join(characters)}}}{{({codes})}}")
    return re.sub(r"([-',])(?=\1)", r"\1{}", "".join(parts))  # no ligatures


def _latex_has(character: str) -> bool:
    if character.isascii() or character in _LATEX:
        return True
    return character < "\u0180" and bool(
        _ACCENTED.fullmatch(unicodedata.normalize("NFD", character))
    )
