import os

from stereocodec.viewer.gallery.cache import TileCache

TILE = {"thumbnail": "x" * 83}  # 100 bytes as JSON


def test_limit_is_kept_by_dropping_what_was_not_used(tmp_path):
    cache = TileCache(tmp_path, limit=550)
    for age, key in enumerate("abcde"):
        cache.put(key, TILE)
        os.utime(tmp_path / f"{key}.json", (age, age))
    assert cache.get("a") == TILE
    TileCache(tmp_path, limit=550).put("f", TILE)
    assert [key for key in "abcdef" if cache.get(key)] == list("adef")


def test_limit_holds_after_every_tile(tmp_path):
    cache = TileCache(tmp_path, limit=550)
    for key in range(20):
        cache.put(str(key), TILE)
        assert 0 < sum(path.stat().st_size for path in tmp_path.iterdir()) <= 550


def test_cut_tile_and_unusable_folder_are_misses(tmp_path):
    cache = TileCache(tmp_path)
    cache.put("a", TILE)
    os.truncate(tmp_path / "a.json", 50)
    assert cache.get("a") is None
    blocked = TileCache(tmp_path / "a.json" / "below")
    blocked.put("a", TILE)
    assert blocked.get("a") is None
