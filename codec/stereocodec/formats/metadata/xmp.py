"""XMP packets: finding, removing and merging properties.

A property is an attribute or a child of any `rdf:Description`, under whatever prefix.
"""

import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from typing import NoReturn
from xml.dom.expatbuilder import ExpatBuilderNS
from xml.dom.minidom import Attr, Document, Element, Node, Text
from xml.parsers.expat import ExpatError

from sicfile.errors import UnusablePictureError
from stereocodec.runtime.notices import notify

_RDF = "http://www.w3.org/1999/02/22-rdf-syntax-ns#"
_ORIENTATION = re.compile(rb"""(tiff:Orientation\s{0,9}(?:=\s{0,9}["']|>)\s{0,99})([1-8])""")
_XMLNS = "http://www.w3.org/2000/xmlns/"

EMPTY = (
    '<?xpacket begin="\ufeff" id="W5M0MpCehiHzreSzNTczkc9d"?><x:xmpmeta xmlns:x="adobe:ns:meta/">'
    f'<rdf:RDF xmlns:rdf="{_RDF}"/></x:xmpmeta><?xpacket end="w"?>'
).encode()

PANORAMA = "http://ns.google.com/photos/1.0/panorama/"
IMAGE = "http://ns.google.com/photos/1.0/image/"

Name = tuple[str, str]
"""A property's namespace and its name within that."""

_GAIN_MAPS = (
    "http://ns.adobe.com/hdr-gain-map/1.0/",
    "http://ns.apple.com/HDRGainMap/1.0/",
)
_CONTAINER = "http://ns.google.com/photos/1.0/container/"  # lists what follows the picture
_CAMERA = "http://ns.google.com/photos/1.0/camera/"

_SIZES = {
    ("http://ns.adobe.com/tiff/1.0/", "ImageWidth"),
    ("http://ns.adobe.com/tiff/1.0/", "ImageLength"),
    ("http://ns.adobe.com/exif/1.0/", "PixelXDimension"),
    ("http://ns.adobe.com/exif/1.0/", "PixelYDimension"),
}
DEPTH_MAP = "http://ns.google.com/photos/1.0/depthmap/"
_OVERLAYS = (  # each is laid over the whole picture: faces, in two dialects, and depth
    "http://www.metadataworkinggroup.com/schemas/regions/",
    "http://ns.microsoft.com/photo/1.2/",
    DEPTH_MAP,
)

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
                    return _text(child)
        return None

    def values(self, namespace: str) -> dict[str, str]:
        """The simple properties of a namespace."""
        return {
            _name(node)[1]: node.value if isinstance(node, Attr) else _text(node).strip()
            for _, node in self._properties()
            if node.namespaceURI == namespace
        }

    def remove(self, is_unwanted: Callable[[Name], bool]) -> list[Name]:
        """Remove properties of any kind, and give their names."""
        removed = []
        for description, node in list(self._properties()):
            if is_unwanted(name := _name(node)):
                removed.append(name)
                if isinstance(node, Attr):
                    description.removeAttributeNode(node)
                else:
                    description.removeChild(node)
        return removed

    def sizes(self) -> dict[Name, int]:
        """About how many bytes each property takes."""
        try:
            return {
                _name(node): len((node.value if isinstance(node, Attr) else node.toxml()).encode())
                for _, node in self._properties()
            }
        except RecursionError:
            raise UnusablePictureError("its XMP is nested too deeply") from None

    def add(self, namespace: str, prefix: str, values: Mapping[str, object]) -> None:
        """Add simple properties, in a description of their own."""
        rdf = self._root.tagName.removesuffix("RDF")
        description = self._document.createElementNS(_RDF, f"{rdf}Description")
        subjects = (each.getAttributeNS(_RDF, "about") for each in _elements(self._root))
        description.setAttributeNS(_RDF, f"{rdf}about", next(subjects, ""))
        description.setAttributeNS(_XMLNS, f"xmlns:{prefix}", namespace)
        for name, value in values.items():
            description.setAttributeNS(namespace, f"{prefix}:{name}", str(value))
        self._root.appendChild(description)

    def prune(self) -> None:
        """Remove the descriptions that say nothing, and the prefixes that nothing uses."""
        speaking = {id(description) for description, _ in self._properties()}
        for description in list(_elements(self._root)):
            if id(description) not in speaking:
                self._root.removeChild(description)
        text = self.to_bytes()
        for element in [self._root, *_elements(self._root)]:
            for name in list(element.attributes.keys()):
                if name.startswith("xmlns:") and name[6:].encode() + b":" not in text:
                    element.removeAttribute(name)

    def _properties(self) -> Iterator[tuple[Element, Attr | Element]]:
        for description in _elements(self._root):
            for attribute in description.attributes.values():
                if attribute.namespaceURI not in (None, _RDF, _XMLNS):
                    yield description, attribute
            yield from ((description, child) for child in _elements(description))

    def absorb(self, other: "Packet") -> None:
        """Move the descriptions of another packet into this one."""
        for name, value in _prefixes_in_force(other._root).items():
            if not self._root.hasAttribute(name):
                self._root.setAttribute(name, value)
        for description in list(_elements(other._root)):
            self._root.appendChild(description)

    def to_bytes(self, with_wrapper: bool = True) -> bytes:
        nodes = self._document.childNodes
        try:
            kept = (node for node in nodes if with_wrapper or isinstance(node, Element))
            return "".join(node.toxml() for node in kept).encode()
        except RecursionError:
            raise UnusablePictureError("its XMP is nested too deeply") from None


def orientation(data: bytes) -> int | None:
    found = _ORIENTATION.search(data)
    return int(found[2]) if found else None


def upright(data: bytes) -> bytes:
    """The packet of a picture that needs no more turning."""
    return _ORIENTATION.sub(rb"\g<1>1", data)


def has_gain_map(data: bytes) -> bool:
    return any(namespace.encode() in data for namespace in _GAIN_MAPS)


def without_attachments(data: bytes) -> bytes:
    """The packet of a picture that no gain map or film follows any more."""

    def is_attachment(name: Name) -> bool:
        is_film = name[0] == _CAMERA and name[1].startswith(("MotionPhoto", "MicroVideo"))
        return is_film or name[0] in (*_GAIN_MAPS, _CONTAINER)

    if not any(namespace.encode() in data for namespace in (*_GAIN_MAPS, _CONTAINER, _CAMERA)):
        return data
    return without(data, is_attachment)


def reframed(data: bytes, is_cut: bool) -> bytes:
    """The packet of a picture that was scaled or cut, less what only the old picture had."""
    return without(data, lambda name: name in _SIZES or (is_cut and name[0] in _OVERLAYS))


def values(data: bytes, namespace: str) -> dict[str, str]:
    """`Packet.values`. What cannot be parsed states nothing."""
    with suppress(UnusablePictureError):
        if namespace.encode() in data:
            return Packet(data).values(namespace)
    return {}


def with_values(data: bytes, namespace: str, prefix: str, changes: Mapping[str, str]) -> bytes:
    """A packet with simple properties added or replaced."""
    if not changes:
        return data
    try:
        packet = Packet(data or EMPTY)
    except UnusablePictureError:
        notify("the XMP is damaged, and is left out")
        packet = Packet(EMPTY)
    packet.remove(lambda name: name[0] == namespace and name[1] in changes)
    packet.prune()
    packet.add(namespace, prefix, changes)
    return packet.to_bytes()


def without(data: bytes, is_unwanted: Callable[[Name], bool]) -> bytes:
    """A packet less some properties: the very same bytes if it has none, or cannot be parsed."""
    with suppress(UnusablePictureError):
        if (packet := Packet(data)).remove(is_unwanted):
            packet.prune()
            return packet.to_bytes()
    return data


def divided(data: bytes, room: int) -> tuple[Packet, bytes]:
    """A packet of at most `room` bytes, and one with the largest properties, which did not fit.

    Viewers look for the panorama tags in the first only, so those are the last to go.
    """
    main, rest = Packet(data), Packet(data)
    sizes, moved = main.sizes(), set()
    excess = len(main.to_bytes()) - room
    for name in sorted(sizes, key=lambda name: (name[0] == PANORAMA, -sizes[name])):
        if excess > 0 or name == (IMAGE, "Data"):
            moved.add(name)
            excess -= sizes[name]
    main.remove(lambda name: name in moved)
    rest.remove(lambda name: name not in moved)
    main.prune()
    rest.prune()
    if len(main.to_bytes()) > room:
        raise UnusablePictureError("its XMP cannot be divided")
    return main, rest.to_bytes(with_wrapper=False)


def _name(node: Attr | Element) -> Name:
    return node.namespaceURI or "", node.localName or ""


def _text(element: Element) -> str:
    return "".join(part.data for part in element.childNodes if isinstance(part, Text))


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
