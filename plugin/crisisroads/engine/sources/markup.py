"""XML, parsed by Expat. It loads no external entity, and from version 2.4 it stops entities that swell."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import IO
from xml.etree.ElementTree import Element, ParseError, TreeBuilder, iterparse  # nosec B405  # see above
from xml.parsers import expat

from .. import limits
from ..monitor import Monitor
from .decoding import decode
from .files import reading

__all__ = ["Element", "ParseError", "elements", "local_name", "read_xml", "text_of"]


def local_name(tag: str) -> str:
    """Drop a name's namespace or prefix."""
    return tag.rpartition("}")[2].rpartition(":")[2]


def read_xml(path: Path, encoding: str | None, monitor: Monitor) -> Element:
    """Parse a whole file, with local names for tags. Prefixes need no declaration, which many KML files lack."""
    data, builder, parser = limits.read_whole(path), TreeBuilder(), expat.ParserCreate()
    stated = re.match(rb"""\s*<\?xml[^>]*encoding\s*=\s*["'](?!utf)([\w-]+)""", data, re.IGNORECASE)
    parser.StartElementHandler = lambda tag, attributes: builder.start(local_name(tag), attributes)
    parser.EndElementHandler = lambda tag: builder.end(local_name(tag))
    parser.CharacterDataHandler = builder.data
    with reading(path, expat.ExpatError):
        parser.Parse(
            decode(data, path.name, encoding or (stated[1].decode() if stated else None), monitor).lstrip(), True
        )
    return builder.close()


def text_of(parent: Element, path: str) -> str:
    """Return the text of an element below `parent`, on one line."""
    return " ".join(parent.findtext(path, "").split())


def elements(stream: IO[bytes]) -> Iterator[Element]:
    """Give each element of a long document as it ends. The caller clears those that it is done with."""
    return (item for _, item in iterparse(stream))  # nosec B314  # see above
