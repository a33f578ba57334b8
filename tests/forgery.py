"""Files that no encoder would write, with checksums that are right all the same."""

from dataclasses import replace

from sicfile import container
from sicfile.fields import crc16, crc32, varint


def forge(header, sections=(), version=container.VERSION):
    """A file from the bytes of a header's fields, and (type, payload) for each section."""
    for code, payload in sections:
        header += bytes([code]) + varint(len(payload)) + crc16(payload)
    head = container.SIGNATURE + bytes([version]) + varint(len(header)) + header
    body = head + crc16(head) + b"".join(payload for _, payload in sections)
    return body + crc32(body)


def with_header(data, **fields):
    """A file with other values in its header."""
    contents = container.unpack(data)
    return container.pack(replace(contents.header, **fields), contents.sections)


def with_sections(data, **payloads):
    """A file with other payloads. None removes a section."""
    contents = container.unpack(data)
    merged = dict(contents.sections) | payloads
    kept = {name: payload for name, payload in merged.items() if payload is not None}
    return container.pack(contents.header, kept)


def damaged(data, name):
    """A file with a bit flipped in the last byte of one section, and its checksums as they were."""
    sections = container.unpack(data).sections
    later = list(sections)[list(sections).index(name) + 1 :]
    position = len(data) - 4 - sum(len(sections[other]) for other in later) - 1
    return data[:position] + bytes([data[position] ^ 1]) + data[position + 1 :]
