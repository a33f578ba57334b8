"""Small stereo files of each kind, put together from the specifications without the product."""

import base64
import io
import struct
import zlib

import numpy as np
from PIL import Image, ImageCms
from synthetic import psnr, texture

LEFT, RIGHT = texture(24, 32, seed=1), texture(24, 32, seed=2)
PROFILE = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()

DISPARITY, PANORAMA, THUMBNAIL, PRIMARY, UNDEFINED = 0x020002, 0x020001, 0x010001, 0x030000, 0
XMP_PREFIX = b"http://ns.adobe.com/xap/1.0/\0"


def shows(pair, left=LEFT, right=RIGHT):
    """Whether a pair has these views, within what a good JPEG loses."""
    same_shape = pair.left.shape == pair.right.shape == left.shape
    return same_shape and psnr([pair.left, pair.right], [left, right]) > 32


def saved(view, kind, **options):
    output = io.BytesIO()
    image = view if isinstance(view, Image.Image) else Image.fromarray(view)
    image.save(output, kind, **options)
    return output.getvalue()


def jpeg(view, *segments, **options):
    """A JPEG with further (marker, payload) segments at its start."""
    data = saved(view, "JPEG", quality=98, subsampling=0, **options)
    added = (struct.pack(">BBH", 0xFF, marker, len(body) + 2) + body for marker, body in segments)
    return data[:2] + b"".join(added) + data[2:]


def exif(model="Camera", orientation=None):
    tags = Image.Exif()
    tags[0x0110] = model
    tags.get_ifd(0x8769)[0x9003] = "2020:01:02 03:04:05"
    if orientation:
        tags[0x0112] = orientation
    return tags.tobytes()


def exif_with_thumbnail(view):
    """No tags for the picture, then the start and length of its thumbnail."""
    stored = jpeg(view)
    tags = struct.pack("<HI H HHII HHII I", 0, 14, 2, 0x201, 4, 1, 44, 0x202, 4, 1, len(stored), 0)
    return b"Exif\0\0II*\0\x08\0\0\0" + tags + stored


def xmp(attributes="", elements=""):
    return (
        '<x:xmpmeta xmlns:x="adobe:ns:meta/" xmlns:dc="http://purl.org/dc/elements/1.1/">'
        '<rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#">'
        f'<rdf:Description rdf:about="" {attributes}>{elements}</rdf:Description>'
        "</rdf:RDF></x:xmpmeta>"
    ).encode()


def panorama(width, height):
    """The attributes of a picture that spans 180 degrees across."""
    sizes = {
        "CroppedAreaImageWidth": width,
        "CroppedAreaImageHeight": height,
        "FullPanoWidth": 2 * width,
        "FullPanoHeight": width,
        "CroppedAreaLeft": width // 2,
        "CroppedAreaTop": (width - height) // 2,
    }
    stated = " ".join(f'G:{name}Pixels="{size}"' for name, size in sizes.items())
    space = 'xmlns:G="http://ns.google.com/photos/1.0/panorama/"'
    return f'{space} G:ProjectionType="equirectangular" {stated}'


def mpo(views=(LEFT, RIGHT), kinds=(DISPARITY,) * 2, numbers=(1, 2), order="<", options=None):
    """`options` holds the keywords of Pillow's JPEG writer for each frame."""
    options = options or [{}] * len(views)
    header = b"MPF\0" + (b"II" if order == "<" else b"MM") + struct.pack(order + "HI", 42, 8)

    def attributes(number):
        return struct.pack(order + "HHHIII", 1, 0xB101, 4, 1, number, 0)

    def first(lengths):
        # The index has one tag, so its table starts at 26. Its header is 10 bytes into the file.
        size = 16 * len(views)
        index = struct.pack(order + "HHHIII", 1, 0xB002, 7, size, 26, 26 + size)
        for place, kind in enumerate(kinds):
            offset = max(sum(lengths[:place]) - 10, 0)
            index += struct.pack(order + "IIII", kind, lengths[place], offset, 0)
        return jpeg(views[0], (0xE2, header + index + attributes(numbers[0])), **options[0])

    later = [
        jpeg(view, (0xE2, header + attributes(number)), **own)
        for view, number, own in zip(views[1:], numbers[1:], options[1:], strict=True)
    ]
    lengths = [len(first([0] * len(views))), *map(len, later)]
    return first(lengths) + b"".join(later)


def jps(picture, descriptor):
    return jpeg(picture, (0xE3, b"_JPSJPS_" + struct.pack(">HI", 4, descriptor)))


def chunk(kind, payload):
    return len(payload).to_bytes(4) + kind + payload + zlib.crc32(kind + payload).to_bytes(4)


def ster_png(picture, mode):
    data = saved(picture, "PNG")
    return data[:33] + chunk(b"sTER", bytes([mode])) + data[33:]


def raw_png(view, interlaced=False):
    """Pillow writes neither 16-bit colour nor interlacing."""
    view = np.atleast_3d(view)
    height, width, channels = view.shape
    adam7 = [(0, 0, 8, 8), (0, 4, 8, 8), (4, 0, 8, 4), (0, 2, 4, 4), (2, 0, 4, 2), (0, 1, 2, 2)]
    passes = [*adam7, (1, 0, 2, 1)] if interlaced else [(0, 0, 1, 1)]
    stored = view.astype(view.dtype.newbyteorder(">"))
    rows = (b"\0" + row.tobytes() for y, x, dy, dx in passes for row in stored[y::dy, x::dx])
    colour_type = {1: 0, 2: 4, 3: 2, 4: 6}[channels]
    header = struct.pack(
        ">IIBBBBB", width, height, 8 * view.itemsize, colour_type, 0, 0, interlaced
    )
    body = chunk(b"IHDR", header) + chunk(b"IDAT", zlib.compress(b"".join(rows)))
    return b"\x89PNG\r\n\x1a\n" + body + chunk(b"IEND", b"")


def vr180(as_element=False, arrange=list, main_attributes="", **options):
    """`arrange` may reorder or drop the pieces of the extended XMP."""
    namespace = 'xmlns:GImage="http://ns.google.com/photos/1.0/image/"'
    digest = "0123456789ABCDEF" * 2
    right = np.rot90(RIGHT) if "exif" in options else RIGHT
    text = base64.b64encode(jpeg(right)).decode().rstrip("=")
    if as_element:
        extension = xmp(namespace, f"<GImage:Data>{text[:60]}\n{text[60:]}</GImage:Data>")
    else:
        extension = xmp(f'{namespace} GImage:Data="{text}"')
    main = xmp(
        f'{namespace} GImage:Mime="image/jpeg" dc:source="a hill" {main_attributes} '
        f'xmlns:xmpNote="http://ns.adobe.com/xmp/note/" xmpNote:HasExtendedXMP="{digest}"'
    )
    prefix = b"http://ns.adobe.com/xmp/extension/\0" + digest.encode()
    pieces = [
        (0xE1, prefix + struct.pack(">II", len(extension), start) + extension[start : start + 500])
        for start in range(0, len(extension), 500)
    ]
    left = np.rot90(LEFT) if "exif" in options else LEFT
    return jpeg(left, (0xE1, XMP_PREFIX + main), *arrange(pieces), **options)


def spatial_heic(**options):
    """The primary image is the right view.

    pillow-heif writes no groups. So the `meta` box is renamed to `free`, and a copy with the group
    goes to the end of the file, which leaves the offsets of the pictures true.
    """
    import pillow_heif

    file, output = pillow_heif.HeifFile(), io.BytesIO()
    for view in (RIGHT, LEFT):
        file.add_frombytes("RGB", (32, 24), view.tobytes()).info.update(options)
    file.save(output, quality=-1, chroma=444)
    data = output.getvalue()
    start = data.index(b"meta") - 4
    meta = data[start + 8 : start + int.from_bytes(data[start : start + 4])]
    right, left = (
        int.from_bytes(entry[4:6])
        for entry in meta.split(b"infe")[1:]
        if entry[8:12] in (b"hvc1", b"grid") and not entry[3] & 1  # pictures that are not hidden
    )
    group = struct.pack(">I4sIIIII", 28, b"ster", 0, 99, 2, left, right)
    meta += struct.pack(">I4s", 8 + len(group), b"grpl") + group
    return data.replace(b"meta", b"free", 1) + struct.pack(">I4s", 8 + len(meta), b"meta") + meta
