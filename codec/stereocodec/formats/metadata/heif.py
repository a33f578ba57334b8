"""The structure of HEIC and AVIF files (ISO/IEC 23008-12), for what their libraries leave out."""

import io
import struct
from collections import defaultdict
from dataclasses import dataclass
from typing import NamedTuple

from stereocodec.formats.metadata import boxes
from stereocodec.formats.metadata.boxes import Box

_FULL = bytes(4)  # the version and flags that start most boxes
_MOST_EXTENTS = 256  # of an item; bounds the work, as an extent can take no bytes


class Property(NamedTuple):
    """A reader that does not know an `essential` one must not show the picture."""

    box: Box
    essential: bool = False


class Link(NamedTuple):
    """A reference from an item to others, or a group with its own number and its members."""

    kind: bytes
    number: int
    members: list[int]


@dataclass(frozen=True)
class Item:
    """A picture, a tile or a block of metadata. `details` are its name and its type of content."""

    kind: bytes
    details: bytes = b"\0"
    flags: int = 0


class _Fields(io.BytesIO):
    """A box's payload after its version and flags."""

    def __init__(self, payload: bytes) -> None:
        super().__init__(payload[4:])
        self.version, self.flags = int.from_bytes(payload[:1]), int.from_bytes(payload[1:4])

    def number(self, size: int) -> int:
        if len(field := self.read(size)) < size:
            raise ValueError("a box ends too soon")
        return int.from_bytes(field)


class Heif:
    """The items of a file, with their properties and links. A flaw raises ValueError."""

    def __init__(self, data: bytes) -> None:
        top = dict(boxes.split(data))
        self._data, self._brands = data, top.get(b"ftyp", b"")
        self._meta = meta = dict(boxes.split(top.get(b"meta", b"")[4:]))
        self._extents: dict[int, list[memoryview]] = {}
        self.primary = int.from_bytes(meta.get(b"pitm", b"")[4:])
        self.items: dict[int, Item] = {}
        self.properties: dict[int, list[Property]] = defaultdict(list)
        self.references: list[Link] = []
        self.groups: list[Link] = []
        readers = {
            b"iinf": self._read_items,
            b"iloc": self._read_places,
            b"iprp": self._read_properties,
            b"iref": self._read_references,
            b"grpl": self._read_groups,
        }
        for kind, read in readers.items():
            if kind in meta:
                read(meta[kind])

    def content(self, number: int) -> bytes:
        return b"".join(self._extents.get(number, []))

    def boxes_of(self, number: int) -> list[Box]:
        return [each.box for each in self.properties[number]]

    def referring(self, kind: bytes, number: int) -> list[int]:
        """The items that refer to one."""
        return [
            link.number for link in self.references if link.kind == kind and number in link.members
        ]

    def new_number(self) -> int:
        return max([*self.items, *(group.number for group in self.groups)]) + 1

    def describe(self, picture: int, item: Item, content: bytes) -> None:
        """Add a block of metadata to a picture."""
        number = self.new_number()
        self.items[number], self._extents[number] = item, [memoryview(content)]
        self.references.append(Link(b"cdsc", number, [picture]))

    def _read_items(self, payload: bytes) -> None:
        for _, entry in boxes.split(payload[8 if _Fields(payload).version else 6 :]):
            fields = _Fields(entry)
            number, _ = fields.number(4 if fields.version > 2 else 2), fields.number(2)
            self.items[number] = Item(fields.read(4), fields.read(), fields.flags)

    def _read_places(self, payload: bytes) -> None:
        fields = _Fields(payload)
        offset_size, length_size = divmod(fields.number(1), 16)
        base_size, index_size = divmod(fields.number(1), 16)
        number_size = 4 if fields.version > 1 else 2
        for _ in range(fields.number(number_size)):
            number = fields.number(number_size)
            is_in_meta = fields.version and fields.number(2) & 15
            source = memoryview(self._meta.get(b"idat", b"") if is_in_meta else self._data)
            _, base, count = fields.number(2), fields.number(base_size), fields.number(2)
            if count > _MOST_EXTENTS:
                raise ValueError("an item has too many parts")
            self._extents[number] = []
            for _ in range(count):
                fields.number(index_size if fields.version else 0)
                start, length = base + fields.number(offset_size), fields.number(length_size)
                self._extents[number].append(source[start : start + length if length else None])
            if sum(map(len, self._extents[number])) > len(self._data):
                raise ValueError("an item is larger than its file")

    def _read_properties(self, payload: bytes) -> None:
        children = list(boxes.split(payload))
        known = dict(enumerate(boxes.split(boxes.find(children, b"ipco")), 1))
        for fields in (_Fields(child) for kind, child in children if kind == b"ipma"):
            size = 2 if fields.flags & 1 else 1
            for _ in range(fields.number(4)):
                number = fields.number(4 if fields.version else 2)
                for _ in range(fields.number(1)):
                    essential, index = divmod(fields.number(size), 1 << (8 * size - 1))
                    if index in known:
                        self.properties[number].append(Property(known[index], bool(essential)))

    def _read_references(self, payload: bytes) -> None:
        size = 4 if _Fields(payload).version else 2
        for kind, child in boxes.split(payload[4:]):
            fields = _Fields(_FULL + child)
            number, count = fields.number(size), fields.number(2)
            self.references.append(Link(kind, number, [fields.number(size) for _ in range(count)]))

    def _read_groups(self, payload: bytes) -> None:
        for kind, child in boxes.split(payload):
            fields = _Fields(child)
            number, count = fields.number(4), fields.number(4)
            self.groups.append(Link(kind, number, [fields.number(4) for _ in range(count)]))

    def to_bytes(self) -> bytes:
        """The file of still pictures, with the content of all items in one box at its end."""
        contents = {number: self.content(number) for number in self.items}
        start = len(self._head(contents, 0)) + 8
        return self._head(contents, start) + boxes.join([(b"mdat", b"".join(contents.values()))])

    def _head(self, contents: dict[int, bytes], position: int) -> bytes:
        count = len(self.items).to_bytes(2)
        places = _FULL + b"\x44\0" + count  # offsets and lengths take four bytes
        for number, content in contents.items():
            places += struct.pack(">HHHII", number, 0, 1, position, len(content))
            position += len(content)
        entries = boxes.join(
            (
                b"infe",
                struct.pack(">IHH", 2 << 24 | item.flags, number, 0) + item.kind + item.details,
            )
            for number, item in self.items.items()
        )
        references = boxes.join(
            (kind, struct.pack(f">HH{len(members)}H", number, len(members), *members))
            for kind, number, members in self.references
        )
        groups = boxes.join(
            (kind, _FULL + struct.pack(f">II{len(members)}I", number, len(members), *members))
            for kind, number, members in self.groups
        )
        meta = {kind: self._meta.get(kind) for kind in (b"hdlr", b"dinf", b"pitm")} | {
            b"iinf": _FULL + count + entries,
            b"iref": references and _FULL + references,
            b"iprp": self._packed_properties(),
            b"grpl": groups,
            b"iloc": places,
        }
        children = boxes.join((kind, payload) for kind, payload in meta.items() if payload)
        return boxes.join([(b"ftyp", self._brands), (b"meta", _FULL + children)])

    def _packed_properties(self) -> bytes:
        owners = {number: owned for number, owned in sorted(self.properties.items()) if owned}
        distinct = list(dict.fromkeys(each.box for owned in owners.values() for each in owned))
        size = 2 if len(distinct) > 0x7F else 1
        table = struct.pack(">II", size - 1, len(owners))
        for number, owned in owners.items():
            table += struct.pack(">HB", number, len(owned))
            for box, essential in owned:
                table += ((essential << (8 * size - 1)) | (distinct.index(box) + 1)).to_bytes(size)
        return boxes.join([(b"ipco", boxes.join(distinct)), (b"ipma", table)])
