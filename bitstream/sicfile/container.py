"""A whole file: signature, version, header with its directory, payloads and a final checksum.

The final CRC-32 is what finds damage. The header and each payload have a CRC-16 besides, which
says where the damage lies and what can still be trusted.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from sicfile import tiles
from sicfile.errors import DamagedFileError, needs_upgrade
from sicfile.fields import Cursor, crc16, crc32, varint
from sicfile.header import Header
from sicfile.sections import TYPES, Sections, Stored, section_name

SIGNATURE = b"\x89SIC"
VERSION = 1

_FINAL_CHECKSUM_BYTES = 4
_LONGEST_HEADER = 4096  # more than the fields and an entry for every type of section can take


@dataclass(frozen=True)
class Contents:
    """A file's header and intact sections.

    `lost` names its other sections. `damage` says what is wrong, and is empty if nothing is.
    """

    header: Header
    sections: Sections
    lost: frozenset[str]
    damage: str


class _Entry(NamedTuple):
    name: str
    length: int
    checksum: bytes


def pack(header: Header, sections: Mapping[str, bytes]) -> bytes:
    """The bytes of a file."""
    fields = header.pack() + b"".join(
        bytes([TYPES[name]]) + varint(len(payload)) + crc16(payload)
        for name, payload in sections.items()
    )
    head = SIGNATURE + bytes([VERSION]) + varint(len(fields)) + fields
    body = b"".join([head, crc16(head), *sections.values()])
    return body + crc32(body)


def unpack(data: bytes) -> Contents:
    """The contents of a file that is intact to the last bit."""
    return _intact(salvage(data))


def skim(file: Stored) -> Contents:
    """As `unpack`, but tiles are left unread. Each is checked when it is asked for."""
    header, directory, position = _open(file[:_LONGEST_HEADER])
    if header.scheme != tiles.SCHEME or all(entry.name != tiles.SECTION for entry in directory):
        return unpack(file[:])
    return _intact(_read_sections(file, header, directory, position, unread=tiles.STREAMS))


def salvage(data: bytes) -> Contents:
    """What is intact in a file. Only its header has to be."""
    header, directory, position = _open(data)
    contents = _read_sections(data, header, directory, position)
    end = position + sum(entry.length for entry in directory)
    return replace(contents, damage=contents.damage or _fault_at_end(data, end))


def _intact(contents: Contents) -> Contents:
    if contents.damage:
        raise DamagedFileError(contents.damage)
    return contents


def _open(data: bytes) -> tuple[Header, list[_Entry], int]:
    """The header, the directory, and where the payloads begin."""
    fields, position = _open_header(data)
    return Header.read(fields), _read_directory(fields), position


def _read_sections(
    file: Stored, header: Header, directory: list[_Entry], position: int, unread: Sequence[str] = ()
) -> Contents:
    intact, places, faults = {}, {}, []
    for name, length, checksum in directory:
        place = range(position, position + length)
        position += length
        if place.stop > len(file):
            faults += [f"the file is cut short in the section '{name}'"] * (
                place.start <= len(file)
            )
        elif name not in unread:
            if crc16(payload := file[place.start : place.stop]) == checksum:
                intact[name] = payload
                continue
            faults.append(f"the section '{name}' is damaged")
        places[name] = place
    lost = frozenset(places).difference(unread)
    return Contents(header, Sections(intact, file, places), lost, "; ".join(faults))


def _open_header(data: bytes) -> tuple[Cursor, int]:
    """The header's checked fields, and where the payloads begin. All versions start this way."""
    if not data:
        raise DamagedFileError("the file is empty")
    if not SIGNATURE.startswith(data[: len(SIGNATURE)]):
        raise DamagedFileError("this is not a .sic file, or its signature is damaged")
    cursor = Cursor(data, "the header")
    cursor.take(len(SIGNATURE))
    version = cursor.integer(1)
    fields = cursor.take(cursor.varint())
    if crc16(data[: cursor.position]) != cursor.take(2):
        reason = "its checksum is wrong"
        if version > VERSION:
            reason += f" (if the file really has version {version}, upgrade stereocodec)"
        raise cursor.damaged(reason)
    if version > VERSION:
        raise needs_upgrade(f"version {version} of the format")
    if version < VERSION:
        raise cursor.damaged(f"there is no version {version}")
    return Cursor(fields, "the header"), cursor.position


def _read_directory(fields: Cursor) -> list[_Entry]:
    entries: dict[str, _Entry] = {}
    while not fields.at_end():
        name = section_name(fields.integer(1))
        if name in entries:
            raise fields.damaged(f"it lists the section '{name}' twice")
        entries[name] = _Entry(name, fields.varint(), fields.take(2))
    return list(entries.values())


def _fault_at_end(data: bytes, position: int) -> str:
    surplus = len(data) - position - _FINAL_CHECKSUM_BYTES
    if surplus < 0:
        return "the file is cut short in its final checksum"
    if surplus > 0:
        return f"the file is damaged at its end, which {surplus:,} stray bytes follow"
    if crc32(memoryview(data)[:position]) != data[position:]:
        return "the file's final checksum is damaged, or does not match the rest"
    return ""
