"""A page's Python blocks share their variables, and print the text that follows them."""

import re
from pathlib import Path

ROOT = Path(__file__).parents[2]
# It needs PyTorch and JAX.
LAYERS = ROOT / "docs/reference/layers.md"
BLOCK = re.compile(r"^```python\n(.*?)^```\n(?:\n```text\n(.*?)^```)?", re.M | re.S)


def run_page(page, monkeypatch, capsys):
    monkeypatch.chdir(ROOT)
    names = {}
    for code, printed in BLOCK.findall(page.read_text()):
        exec(code, names)
        found = capsys.readouterr().out
        assert found == printed or not printed
    assert {"krylos", "optimize"} & set(names)
