"""The Python blocks of the README and the manual."""

import pytest
from pages import LAYERS, ROOT, run_page

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*/*.md"))]


@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if "```python" in page.read_text() and page != LAYERS],
    ids=lambda page: str(page.relative_to(ROOT)),
)
def test_a_page_runs(page, monkeypatch, capsys):
    run_page(page, monkeypatch, capsys)
