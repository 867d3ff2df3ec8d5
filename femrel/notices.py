"""Warnings as data. Code reads a warning's kind and fields; only the user reads its sentence."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Self


@dataclass(frozen=True)
class Notice:
    """One warning. `str()` turns it into English, where it is printed or put into the results.

    Example:
        >>> notice = Notice("contact", "It touches from {level_g:,.0f} g.", {"level_g": 1200.0})
        >>> print(notice.about("Design bwc"))
        Design bwc: It touches from 1,200 g.
    """

    kind: str
    template: str  # a format string. Users' text goes into the fields, where a brace stays a brace
    fields: Mapping[str, Any] = field(default_factory=dict)
    subjects: tuple[str, ...] = ()  # what it is about, outermost first

    @classmethod
    def quoting(cls, kind: str, sentence: str) -> Self:
        """Wrap a finished sentence, such as a warning of a fit."""
        return cls(kind, "{sentence}", {"sentence": sentence})

    def about(self, subject: str) -> Self:
        """Return the same warning with a subject in front, such as "Design bwc" or "In its mission"."""
        return replace(self, subjects=(subject, *self.subjects))

    def __str__(self) -> str:
        return ": ".join([*self.subjects, self.template.format_map(self.fields)])


def sentences(notices: Iterable[Notice]) -> list[str]:
    """Turn warnings into English, and say each sentence once."""
    return list(dict.fromkeys(map(str, notices)))


def of_new_kinds(notices: Iterable[Notice], known: Iterable[Notice]) -> list[Notice]:
    """Leave out the warnings that only repeat a known one with other numbers."""
    known_kinds = {notice.kind for notice in known}
    return [notice for notice in notices if notice.kind not in known_kinds]
