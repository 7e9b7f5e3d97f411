"""XML without a document type, and so without entities or outside references."""

import hashlib
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from models.errors import InputError

MAX_BYTES = 2_000_000
_MAX_DEPTH = 120
_ASIDE = ("notes", "annotation")


def read_xml(text: str) -> Element:
    """Tags lose their namespaces. An attribute keeps its own, before a space."""
    builder, parser, depth = TreeBuilder(), expat.ParserCreate(namespace_separator=" "), 0

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal depth
        if (depth := depth + 1) > _MAX_DEPTH:
            raise InputError(f"The XML is nested more than {_MAX_DEPTH} deep.")
        builder.start(tag.rpartition(" ")[2], attributes)

    def end(tag: str) -> None:
        nonlocal depth
        depth -= 1
        builder.end(tag.rpartition(" ")[2])

    def refuse(*_: object) -> None:
        raise InputError("The XML declares a document type or entities, which SBML never needs.")

    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.CharacterDataHandler, parser.StartDoctypeDeclHandler = builder.data, refuse
    try:
        parser.Parse(text.lstrip(), True)
    except (expat.ExpatError, UnicodeError) as error:
        raise InputError(f"This is not well-formed XML: {error}.") from None
    return builder.close()


def digest(element: Element) -> str:
    """Of all but the notes, annotations and layout of the text."""

    def content(node: Element) -> object:
        texts = [(text or "").strip() for text in (node.text, node.tail)]
        inside = [content(child) for child in node if child.tag not in _ASIDE]
        return node.tag, sorted(node.attrib.items()), texts, inside

    return hashlib.blake2s(repr(content(element)).encode(), digest_size=12).hexdigest()
