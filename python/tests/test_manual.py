"""The Python blocks of the README and the manual run, and print the text that follows them.

Those of a page share their variables.
"""

import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*/*.md"))]
BLOCK = re.compile(r"^```python\n(.*?)^```\n(?:\n```text\n(.*?)^```)?", re.M | re.S)


@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if "```python" in page.read_text()],
    ids=lambda page: str(page.relative_to(ROOT)),
)
def test_a_page_runs(page, monkeypatch, capsys):
    monkeypatch.chdir(ROOT)
    names = {}
    for code, printed in BLOCK.findall(page.read_text()):
        exec(code, names)
        found = capsys.readouterr().out
        assert found == printed or not printed
    assert {"krylos", "optimize"} & set(names)
