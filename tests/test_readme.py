import re
from pathlib import Path

from PIL import Image

ROOT = Path(__file__).parent.parent


def test_the_python_example_runs(tmp_path, monkeypatch, capsys):
    (example,) = re.findall(r"```python\n(.*?)```", (ROOT / "README.md").read_text("utf-8"), re.S)
    (tmp_path / "samples").mkdir()
    for name in ("samples/left.png", "samples/right.png"):
        with Image.open(ROOT / name) as view:
            view.crop((0, 0, 240, 160)).save(tmp_path / name)
    monkeypatch.chdir(tmp_path)
    exec(example, {})
    assert 0.2 < float(capsys.readouterr().out) < 3
    with Image.open("motorcycle.mpo") as written:
        assert written.n_frames == 2
