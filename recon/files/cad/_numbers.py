"""Numbers in DXF and STL text, which some programs write as their user's locale has them."""

_PLAIN = str.maketrans({",": ".", "\N{MINUS SIGN}": "-"})


def is_number(word: str) -> bool:
    try:
        float(word)
    except ValueError:
        return False
    return "_" not in word


def plain_number(word: str) -> str | None:
    """With a decimal point and an ASCII minus. None if it is no number, or groups its digits."""
    plain = word.translate(_PLAIN)
    return plain if is_number(plain) else None
