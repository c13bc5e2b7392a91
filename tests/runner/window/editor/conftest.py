import pytest

from cellwire.runner.window.editor.editing import Editing
from cellwire.runner.window.editor.workspace import Workspace


@pytest.fixture
def editing(tmp_path, monkeypatch):
    """With no log, nothing is compiled."""
    monkeypatch.chdir(tmp_path)
    opened = []
    yield lambda diagram: opened.append(Editing(Workspace(diagram), "samsung-20r")) or opened[-1]
    for each in opened:
        each.close()
