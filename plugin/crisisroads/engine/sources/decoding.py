"""Bytes to text, for every file that users bring."""

import re
from collections.abc import Iterator
from contextlib import contextmanager

import chardet

from ...spec.errors import InputError
from ...spec.text import tr
from ..monitor import Monitor


def guess_encoding(data: bytes) -> str:
    """Name the encoding that chardet finds."""
    era = chardet.EncodingEra.MODERN_WEB
    return chardet.detect(data, encoding_era=era, max_bytes=len(data) + 1, compat_names=False)["encoding"] or "utf-8"


def decode(data: bytes, source: str, encoding: str | None, monitor: Monitor) -> str:
    """Decode a file in the encoding that the user named, or else in the guessed one."""
    with decoding_errors(source, name := encoding or guess_encoding(data)):
        text = data.decode(name).lstrip("\ufeff")
    if not encoding:
        warn_of_guess(text, source, name, monitor)
    return text


@contextmanager
def decoding_errors(source: str, encoding: str) -> Iterator[None]:
    """Turn an unknown encoding, or one that does not fit, into a message."""
    try:
        yield
    except LookupError:
        text = tr("There is no text encoding “{name}”. Try utf-8, cp1252 or cp1256.")
        raise InputError(text.format(name=encoding)) from None
    except UnicodeError:
        text = tr(
            "{source} is not text in the encoding {name}. Name its own, such as cp1252 or cp1256 (--encoding), or "
            "save the file as UTF-8."
        )
        raise InputError(text.format(source=source, name=encoding)) from None


def warn_of_guess(text: str, source: str, encoding: str, monitor: Monitor) -> None:
    """Name a guessed code page, with a word to check it by. ASCII is the same in all of them."""
    if not encoding.startswith("utf") and not text.isascii():
        monitor.warn(
            tr(
                "{source} does not state its text encoding and was read as {name}. If “{example}” looks wrong, "
                "name the encoding (--encoding) or save the file as UTF-8.",
                source=source,
                name=encoding,
                example=next(word[0] for word in re.finditer(r"[\w\x80-\U0010ffff]+", text) if not word[0].isascii()),
            )
        )
