import pytest

from cellwire.runner.window.editor.editing import Editing
from cellwire.runner.window.editor.workspace import Workspace
from cellwire.runner.window.playback.session import WindowSetup


@pytest.fixture
def editing(tmp_path, monkeypatch):
    """It checks each edit, and runs nothing."""
    monkeypatch.setattr(Editing, "_run", lambda *_: "")
    monkeypatch.chdir(tmp_path)
    opened, setup = [], WindowSetup(cell="samsung-20r")
    yield lambda diagram: opened.append(Editing(Workspace(diagram), setup)) or opened[-1]
    for each in opened:
        each.close()
