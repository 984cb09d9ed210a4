"""Spell mathematical symbols in ASCII, for a stream whose code page may lack them."""

import re
import unicodedata

_SYMBOLS = {
    **dict.fromkeys("−–—‐‑－", "-"),
    **dict.fromkeys("·⋅", "."),
    **dict.fromkeys("‘’′", "'"),
    **dict.fromkeys("“”„″", '"'),
    **{"±": "+/-", "∓": "-/+", "×": "x", "⁄": "/", "…": "...", "°": " deg", "†": "^dagger", "∖": "\\"},
    **{"≠": "!=", "≤": "<=", "≥": ">=", "≈": "~", "∝": "~", "≡": "==", "→": "->", "∈": "in", "⊆": "<="},
    **{"⟨": "<", "⟩": ">", "‖": "||", "⌊": "floor(", "⌋": ")", "⌈": "ceil(", "⌉": ")", "½": "1/2"},
    **{"Σ": "sum", "∑": "sum", "∏": "prod", "∫": "integral", "∂": "d", "√": "sqrt", "∞": "infinity"},
    "Å": "Angstrom",
    **{"⊗": "(x)", "Ẑ": "Z_estimate", "ħ": "hbar", "λ": "lambda", "Λ": "Lambda", "µ": "mu", "\xa0": " "},
}
_GREEK = re.compile(r"GREEK (SMALL|CAPITAL) LETTER (\w+)")
_PIECE = re.compile(r" {2,}|\n|[^\x00-\x7f]+")


def spelled(text: str, encoding: str) -> str:
    """Return the text with its symbols in ASCII. Other letters stay, if the encoding has them.

    Columns stay in line as far as the gaps between them allow.

    >>> print(spelled("Tχ = β⁻² ∂²log Z/∂h², and Z ≠ 0 for Σ Sᶻ", "cp1252"))
    T chi = beta^-2 d^2 log Z/dh^2, and Z != 0 for sum S^z
    >>> print(spelled("β:       1/4\\nBound:   tree", "ascii"))
    beta:    1/4
    Bound:   tree
    """
    growth = 0

    def replace(match: re.Match[str]) -> str:
        nonlocal growth
        old, start, end = match[0], match.start(), match.end()
        if old == "\n":
            growth = 0
            return old
        if old[0] == " ":
            new = " " * max(2, len(old) - growth)
        else:
            new = _run(old, match.string[max(0, start - 1) : start], match.string[end : end + 1], encoding)
        growth += len(new) - len(old)
        return new

    return text if text.isascii() else _PIECE.sub(replace, text.replace("Padé", "Pade"))


def _run(characters: str, before: str, after: str, encoding: str) -> str:
    """Spell some characters that are not ASCII, with a space wherever two words would run together."""
    text, mark, needs_space = before, "", False
    for character in characters:
        last_mark, form = mark, unicodedata.decomposition(character).partition(" ")[0]
        mark = {"<super>": "^", "<sub>": "_"}.get(form, "")
        if mark:
            plain = unicodedata.normalize("NFKC", character)
            text += (mark if mark != last_mark else "") + _run(plain, "", "", encoding)
            needs_space = True
            continue
        word = _character(character, encoding)
        is_word = word.isalpha() and len(word) > 1
        gap = (is_word and text[-1:].isalpha()) or (needs_space and word[0].isalnum())
        text += " " * gap + word
        needs_space = is_word
    return text[len(before) :] + " " * (needs_space and after.isalnum())


def _character(character: str, encoding: str) -> str:
    if character in _SYMBOLS:
        return _SYMBOLS[character]
    if greek := _GREEK.fullmatch(unicodedata.name(character, "")):
        return greek[2].lower() if greek[1] == "SMALL" else greek[2].title()
    if character.encode(encoding, "ignore"):
        return character
    unaccented = unicodedata.normalize("NFKD", character).encode("ascii", "ignore")
    return (unaccented or character.encode("ascii", "backslashreplace")).decode()
