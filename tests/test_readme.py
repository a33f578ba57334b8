import re
import shutil
from pathlib import Path

from PIL import Image

ROOT = Path(__file__).parent.parent


def test_the_python_example_runs(tmp_path, monkeypatch, capsys):
    (example,) = re.findall(r"```python\n(.*?)```", (ROOT / "README.md").read_text("utf-8"), re.S)
    shutil.copytree(ROOT / "samples", tmp_path / "samples")
    monkeypatch.chdir(tmp_path)
    exec(example, {})
    assert 0.2 < float(capsys.readouterr().out) < 3
    with Image.open("motorcycle.mpo") as written:
        assert written.n_frames == 2
