"""The kinds of a run's warnings."""

from collections.abc import Iterable

from fem_seepage.errors import Diagnostic


def of_kind(kind: str, warnings: Iterable[str], subject: str = "") -> list[Diagnostic]:
    """One that has a kind keeps it."""
    return [each if isinstance(each, Diagnostic) else Diagnostic(each, kind, subject) for each in warnings]


def warning_kinds(warnings: Iterable[str]) -> list[dict[str, str]]:
    """The summary's field of that name."""
    return [{"kind": each.kind, "subject": each.subject} for each in of_kind("other", warnings)]
