"""The figures of docs/benchmarks.md and the README are those of the rows in docs/measured/."""

from importlib import import_module
from pathlib import Path


def test_the_pages_show_the_measured_rows(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parent.parent / "docs")
    script = import_module("regenerate_benchmarks")
    texts = script.all_texts()
    pages = script.filled_in(texts)
    for page, text in pages.items():
        assert page.read_text("utf-8") == text, "run `make benchmarks`"
    assert [name for name in texts if f"<!-- {name} -->" not in "".join(pages.values())] == []
