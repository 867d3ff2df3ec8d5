"""Finds the passwords in the address of a database, so that they are never shown."""

import re

_MASK = "***"

_PASSWORD_PATTERNS = (
    # user:password@host. It runs to the last @, because users leave an @ or a / in a password unescaped.
    re.compile(r":/{1,2}(?!/)[^:/]*:(.+)@", re.DOTALL),
    # password=... in a query or a connection string, which may be percent-encoded. A ; or a lone & may be
    # part of the password, so only the next &key= ends it.
    re.compile(
        r"(?:^|[?&;\s\"'.=]|%3B)\w*(?:password|passwd|pwd)\s*(?:=|%3D)\s*(.+?)(?=&\w+=|\Z)",
        re.IGNORECASE | re.DOTALL,
    ),
)


def passwords(text: str) -> list[str]:
    """Return all that may be a password in a URL, or in text that holds one."""
    return [text[start:end] for start, end in _password_spans(text)]


def without_password(text: str) -> str:
    """Return the text with *** in place of each password.

    Example:
        >>> without_password("postgresql://me:secret@db/trials")
        'postgresql://me:***@db/trials'
    """
    pieces = []
    position = 0
    for start, end in _password_spans(text):
        if start >= position:
            pieces += [text[position:start], _MASK]
        position = max(position, end)
    return "".join([*pieces, text[position:]])


def _password_spans(text: str) -> list[tuple[int, int]]:
    return sorted(match.span(1) for pattern in _PASSWORD_PATTERNS for match in pattern.finditer(text))
