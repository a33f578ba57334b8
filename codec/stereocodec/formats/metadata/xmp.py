"""XMP packets: finding, removing and merging properties.

A property is an attribute or a child of any `rdf:Description`, under whatever prefix.
"""

import re
from collections.abc import Iterator
from typing import NoReturn
from xml.dom.expatbuilder import ExpatBuilderNS
from xml.dom.minidom import Document, Element, Node, Text
from xml.parsers.expat import ExpatError

from sicfile.errors import UnusablePictureError

_RDF = "http://www.w3.org/1999/02/22-rdf-syntax-ns#"
_ORIENTATION = re.compile(rb"""(tiff:Orientation\s{0,9}(?:=\s{0,9}["']|>)\s{0,99})([1-8])""")

# A node of the tree takes about a kilobyte. Cameras write some hundreds of them.
_MAX_NODES = 50_000


class Packet:
    """A parsed packet. Any flaw in it raises UnusablePictureError."""

    def __init__(self, data: bytes) -> None:
        if data.count(b"<") + data.count(b"=") > _MAX_NODES:
            raise UnusablePictureError("its XMP has too many parts")
        builder = ExpatBuilderNS()
        parser = builder.getParser()
        parser.buffer_size = len(data) + 1  # or long text is gathered in quadratic time
        parser.StartDoctypeDeclHandler = _refuse_doctype
        try:
            self._document: Document = builder.parseString(data.strip(b"\0 \t\r\n"))
            roots = self._document.getElementsByTagNameNS(_RDF, "RDF")
        except (ExpatError, RecursionError, LookupError, ValueError) as error:
            raise UnusablePictureError(f"its XMP is damaged ({error})") from None
        if not roots:
            raise UnusablePictureError("its XMP is damaged (it describes nothing)")
        self._root = roots[0]

    def take(self, namespace: str, name: str) -> str | None:
        """Remove a simple property, and give its value."""
        for description in _elements(self._root):
            if description.hasAttributeNS(namespace, name):
                value = description.getAttributeNS(namespace, name)
                description.removeAttributeNS(namespace, name)
                return value
            for child in _elements(description):
                if (child.namespaceURI, child.localName) == (namespace, name):
                    description.removeChild(child)
                    return "".join(part.data for part in child.childNodes if isinstance(part, Text))
        return None

    def absorb(self, other: "Packet") -> None:
        """Move the descriptions of another packet into this one."""
        for name, value in _prefixes_in_force(other._root).items():
            if not self._root.hasAttribute(name):
                self._root.setAttribute(name, value)
        for description in list(_elements(other._root)):
            self._root.appendChild(description)

    def to_bytes(self) -> bytes:
        try:
            return "".join(node.toxml() for node in self._document.childNodes).encode()
        except RecursionError:
            raise UnusablePictureError("its XMP is nested too deeply") from None


def orientation(data: bytes) -> int | None:
    found = _ORIENTATION.search(data)
    return int(found[2]) if found else None


def upright(data: bytes) -> bytes:
    """The packet of a picture that needs no more turning."""
    return _ORIENTATION.sub(rb"\g<1>1", data)


def _elements(parent: Element) -> Iterator[Element]:
    return (child for child in parent.childNodes if isinstance(child, Element))


def _prefixes_in_force(element: Element) -> dict[str, str]:
    prefixes: dict[str, str] = {}
    ancestor: Node | None = element
    while isinstance(ancestor, Element):
        for name, value in ancestor.attributes.items():
            if name.startswith("xmlns:"):
                prefixes.setdefault(name, value)
        ancestor = ancestor.parentNode
    return prefixes


def _refuse_doctype(*_: object) -> NoReturn:
    # XMP has none, and its entities could expand without bound.
    raise ExpatError("it declares a document type")
