"""The gallery's web server, for this machine alone.

A request names an entry by its index in the listing, so no path ever comes from outside. Below the
token, it answers:

    /                     the page
    /list/START           the entries from that index on, and whether more may come
    /thumbnail/INDEX      a small picture with its date; /thumbnail/INDEX/rough answers sooner
    /pair/INDEX           the viewer's content; /pair/INDEX/inspected adds the map's layers
    /saves/INDEX          the kinds of file that it can be saved as, in words
    /save/INDEX/KIND      a file to download

Where an entry cannot be shown or saved, the answer is {"error": cause}.
"""

import json
import re
import secrets
import sys
from dataclasses import dataclass
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler
from socketserver import ThreadingTCPServer
from typing import Any
from urllib.parse import quote

from sicfile.errors import DamagedFileError
from stereocodec.viewer.document import gallery_document
from stereocodec.viewer.gallery.library import Library
from stereocodec.viewer.gallery.listing import Entry

_LOOPBACK = "127.0.0.1"
_ROUTE = re.compile(r"([a-z]+)/([0-9]{1,9})(?:/([a-z]+))?")
_VARIANTS = {
    "list": (None,),
    "thumbnail": (None, "rough"),
    "pair": (None, "inspected"),
    "saves": (None,),
    "save": ("original", "mpo", "jpeg"),
}
_HEADERS = {
    "Cache-Control": "no-store",
    "Content-Security-Policy": "frame-ancestors 'none'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "no-referrer",
    "X-Content-Type-Options": "nosniff",
}


@dataclass(frozen=True)
class _Answer:
    body: bytes
    kind: str = "text/plain"
    status: HTTPStatus = HTTPStatus.OK
    file_name: str | None = None

    @classmethod
    def of_json(cls, value: object) -> "_Answer":
        return cls(json.dumps(value).encode(), "application/json")

    @classmethod
    def refusal(cls, status: HTTPStatus) -> "_Answer":
        return cls(status.phrase.encode(), status=status)


class GalleryServer(ThreadingTCPServer):
    """Listens on a free port from the start. `url` holds the token, without which nothing is."""

    daemon_threads = True
    request_queue_size = 32

    def __init__(self, library: Library) -> None:
        super().__init__((_LOOPBACK, 0), _Handler)
        port = self.server_address[1]
        self._library, self._token = library, secrets.token_urlsafe(24)
        self._hosts = {f"{_LOOPBACK}:{port}", f"localhost:{port}"}
        self.url = f"http://{_LOOPBACK}:{port}/{self._token}/"

    def answer(self, host: str, target: str) -> _Answer:
        token, slash, route = target.removeprefix("/").partition("/")
        # Another site can make its own name point here, but its requests then carry that name.
        is_ours = host.lower() in self._hosts
        if not (is_ours and secrets.compare_digest(token.encode(), self._token.encode())):
            return _Answer.refusal(HTTPStatus.FORBIDDEN)
        listing = self._library.listing
        if slash and not route:
            page = gallery_document(listing.title)
            return _Answer(page.encode(), "text/html; charset=utf-8")
        found = _ROUTE.fullmatch(route)
        if not found or found[3] not in _VARIANTS.get(found[1], ()):
            return _Answer.refusal(HTTPStatus.NOT_FOUND)
        subject, index, variant = found[1], int(found[2]), found[3]
        if subject == "list":
            return self._list(index)
        if index >= len(listing.entries):
            return _Answer.refusal(HTTPStatus.NOT_FOUND)
        entry = listing.entries[index]
        try:
            return self._about(entry, subject, variant)
        except Exception as error:  # no file may stop the others, whatever it makes a library raise
            damaged = isinstance(error, DamagedFileError)
            return _Answer.of_json({"error": entry.cause_of(error), "damaged": damaged})

    def handle_error(self, request: Any, client_address: Any) -> None:
        if not isinstance(sys.exception(), ConnectionError):  # as when the browser lost interest
            super().handle_error(request, client_address)

    def _list(self, start: int) -> _Answer:
        searching = self._library.is_searching  # read first, so that no last entry is missed
        entries = self._library.listing.entries[start:]
        rows = [entry.row(str(index)) for index, entry in enumerate(entries, start)]
        return _Answer.of_json({"entries": rows, "searching": searching})

    def _about(self, entry: Entry, subject: str, variant: str) -> _Answer:
        if subject == "thumbnail":
            return _Answer.of_json(self._library.thumbnail(entry, may_be_rough=bool(variant)))
        if subject == "pair":
            return _Answer.of_json(self._library.content(entry, with_map_layers=bool(variant)))
        if subject == "saves":
            return _Answer.of_json(self._library.offers(entry))
        name, data = self._library.saved(entry, variant)
        return _Answer(data, "application/octet-stream", file_name=name)


class _Handler(BaseHTTPRequestHandler):
    server: GalleryServer
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True
    timeout = 300

    def do_GET(self) -> None:
        answer = self.server.answer(self.headers.get("Host", ""), self.path)
        headers = {**_HEADERS, "Content-Type": answer.kind, "Content-Length": str(len(answer.body))}
        if answer.file_name is not None:
            name = quote(answer.file_name, safe="", errors="replace")
            headers["Content-Disposition"] = f"attachment; filename*=UTF-8''{name}"
        self.send_response(answer.status)
        for header in headers.items():
            self.send_header(*header)
        self.end_headers()
        self.wfile.write(answer.body)

    def log_message(self, format: str, *args: Any) -> None:
        pass
