"""A folder's listing, and the threads that work on its entries for the server."""

import os
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Any, TypeVar

from sicfile.header import SCHEMES
from stereocodec.runtime.threads import thread_count, use_threads
from stereocodec.schemes import load_scheme
from stereocodec.viewer.gallery.cache import ThumbnailCache, key_of, user_cache_folder
from stereocodec.viewer.gallery.listing import Entry, Listing

Result = TypeVar("Result")

_ROUGH_THUMBNAILS_AT_ONCE, _THUMBNAILS_AT_ONCE = 2, 3  # as many as the page asks for
_PAIRS_AT_ONCE = 2  # the one that was asked for need not wait for one that is decoded ahead


class Library:
    """Holds no pixels between two calls. A few lasting threads do the work, which bounds memory."""

    def __init__(self, folder: Path, max_pixels: int) -> None:
        self.listing = Listing(folder)
        self.is_searching = True
        self._max_pixels, self._threads = max_pixels, thread_count()
        cache = user_cache_folder()
        is_inside = Path(os.path.realpath(cache)).is_relative_to(os.path.realpath(folder))
        self._cache = None if is_inside else ThumbnailCache(cache)
        self._thumbnails = ThreadPoolExecutor(min(_THUMBNAILS_AT_ONCE, self._threads))
        self._rough_thumbnails = ThreadPoolExecutor(min(_ROUGH_THUMBNAILS_AT_ONCE, self._threads))
        self._pairs = ThreadPoolExecutor(_PAIRS_AT_ONCE)
        self._unfinished: set[Future[Any]] = set()
        self._is_closed = False
        self._codec_loaded = self._thumbnails.submit(_load_codec)
        self._search = threading.Thread(target=self._find, daemon=True)
        self._search.start()

    def thumbnail(self, entry: Entry, may_be_rough: bool) -> dict[str, Any]:
        key = key_of(entry.paths)
        if self._cache and (cached := self._cache.get(key)):
            return cached
        self._codec_loaded.result()
        from stereocodec.viewer.gallery import thumbnails

        if may_be_rough:
            return self._run(
                self._rough_thumbnails, partial(thumbnails.rough_thumbnail, entry), threads=1
            )
        threads = max(self._threads // _THUMBNAILS_AT_ONCE, 1)
        thumbnail = self._run(self._thumbnails, partial(thumbnails.thumbnail, entry), threads)
        if self._cache:
            self._cache.put(key, thumbnail)
        return thumbnail

    def content(self, entry: Entry, with_map_layers: bool) -> dict[str, Any]:
        self._codec_loaded.result()
        from stereocodec.viewer.gallery import pairs

        return self._run(self._pairs, partial(pairs.content, entry, with_map_layers), self._threads)

    def offers(self, entry: Entry) -> dict[str, dict[str, str]]:
        self._codec_loaded.result()
        from stereocodec.viewer.gallery import saving

        return saving.offers(entry)

    def saved(self, entry: Entry, kind: str) -> tuple[str, bytes]:
        self._codec_loaded.result()
        from stereocodec.viewer.gallery import saving

        return self._run(self._pairs, partial(saving.saved, entry, kind), self._threads)

    @property
    def is_busy(self) -> bool:
        return any(not work.done() for work in [self._codec_loaded, *self._unfinished])

    def close(self) -> None:
        """Start nothing more. What has begun goes on."""
        self._is_closed = True
        for pool in (self._rough_thumbnails, self._thumbnails, self._pairs):
            pool.shutdown(wait=False, cancel_futures=True)

    def _run(self, pool: ThreadPoolExecutor, make: Callable[[int], Result], threads: int) -> Result:
        """`make` takes the limit of pixels."""

        def on_threads() -> Result:
            with use_threads(threads):
                return make(self._max_pixels)

        work = pool.submit(on_threads)
        self._unfinished.add(work)
        try:
            return work.result()
        finally:
            self._unfinished.discard(work)

    def _find(self) -> None:
        try:
            self._follow(self.listing.find_by_suffix())
            if not self._is_closed:
                self._codec_loaded.result()
                self._follow(self.listing.find_by_content())
        finally:
            self.is_searching = False

    def _follow(self, steps: Iterator[None]) -> None:
        for _ in steps:
            if self._is_closed:
                return


def _load_codec() -> None:
    """On one thread, before all others: threads that import a package at once can deadlock."""
    for module in (
        "viewer.gallery.thumbnails",
        "viewer.gallery.saving",
        "api",
        "disparity.ranging",
    ):
        import_module(f"stereocodec.{module}")
    for scheme in SCHEMES:
        load_scheme(scheme)
