import re
from pathlib import Path

from PIL import Image
from stereo_files import LEFT, RIGHT

PAGE = Path(__file__).parents[2] / "docs" / "picture-files.md"


def test_python_examples_run_and_make_their_files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("samples").mkdir()
    Image.fromarray(LEFT).save("samples/left.png")
    Image.fromarray(RIGHT).save("samples/right.png")
    for example in re.findall(r"```python\n(.*?)```", PAGE.read_text("utf-8"), re.DOTALL):
        exec(example, {})
    assert Image.open("pair.mpo").n_frames == 2
    assert Image.open("right.png").size == (32, 24)
