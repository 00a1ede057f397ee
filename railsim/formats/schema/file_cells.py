"""The files that a cell names: one, or several in a sum such as `a.yaml + 3 b.yaml#x`."""

import re
from collections.abc import Callable
from functools import cache

COUNT = r"(?P<count>\d{1,9})(?:\s*[x×*]\s+|\s*[×*]\s*|\s+)"


def file_terms(text: str, endings: tuple[str, ...]) -> list[re.Match[str]]:
    """Return each part that names a file, with the groups `count`, `file` and `id`."""
    return list(_pattern(endings).finditer(text)) if endings else []


def with_files(text: str, endings: tuple[str, ...], change: Callable[[str], str]) -> str:
    """Return the text with each file's name changed."""
    for term in reversed(file_terms(text, endings)):
        text = text[: term.start("file")] + change(term["file"]) + text[term.end("file") :]
    return text


@cache
def _pattern(endings: tuple[str, ...]) -> re.Pattern[str]:
    """Return the pattern that finds the files in a sum.

    An absolute path runs up to its ending, so its folders may have a plus in their names.
    """
    file = rf"(?:(?:[a-z]:)?[/\\].*?|[^+]*?)(?:{'|'.join(map(re.escape, endings))})"
    end = r"(?:#(?P<id>.*?)(?=\s+\+|\s*$)|(?=\s*(?:\+|$)))"
    return re.compile(rf"(?:^|\+)\s*+(?:{COUNT})?(?P<file>{file}){end}", re.IGNORECASE)
