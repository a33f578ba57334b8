import os

from stereocodec.viewer.gallery.cache import ThumbnailCache

THUMBNAIL = {"thumbnail": "x" * 83}  # 100 bytes as JSON


def test_limit_is_kept_by_dropping_what_was_not_used(tmp_path):
    cache = ThumbnailCache(tmp_path, limit=550)
    for age, key in enumerate("abcde"):
        cache.put(key, THUMBNAIL)
        os.utime(tmp_path / f"{key}.json", (age, age))
    assert cache.get("a") == THUMBNAIL
    ThumbnailCache(tmp_path, limit=550).put("f", THUMBNAIL)
    assert [key for key in "abcdef" if cache.get(key)] == list("adef")


def test_limit_holds_after_every_thumbnail(tmp_path):
    cache = ThumbnailCache(tmp_path, limit=550)
    for key in range(20):
        cache.put(str(key), THUMBNAIL)
        assert 0 < sum(path.stat().st_size for path in tmp_path.iterdir()) <= 550


def test_cut_thumbnail_and_unusable_folder_are_misses(tmp_path):
    cache = ThumbnailCache(tmp_path)
    cache.put("a", THUMBNAIL)
    os.truncate(tmp_path / "a.json", 50)
    assert cache.get("a") is None
    blocked = ThumbnailCache(tmp_path / "a.json" / "below")
    blocked.put("a", THUMBNAIL)
    assert blocked.get("a") is None
