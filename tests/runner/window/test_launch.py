import os
import subprocess
import sys

import pytest
from PySide6.QtCore import QTimer
from PySide6.QtGui import QImage

from cellwire.runner import CellwireError, CellwireWarning, Diagram, RunFault
from cellwire.runner.drawing.style import PALETTE
from cellwire.runner.window import show_scopes
from cellwire.runner.window.application import application
from cellwire.runner.window.diagram.fields import Field
from cellwire.runner.window.display import check_display, explain_failure
from cellwire.runner.window.main_window import Window

CLOSE_AFTER_TWO_SAMPLES = """
import sys
from cellwire.runner.cli.main import main
from cellwire.runner.window import launch
assert not any(name.startswith(("PySide6", "pyqtgraph")) for name in sys.modules)
from cellwire.runner.window.main_window import Window

refresh = Window.refresh
def refresh_or_close(window):
    refresh(window)
    if window.session.showing and len(window.session.showing.recording) == 2:
        window.close()
Window.refresh = refresh_or_close
sys.exit(main(sys.argv[1:]))
"""


def test_a_screenshot_runs_to_the_end_and_shows_the_traces(diagram_file, log, tmp_path):
    result = show_scopes(diagram_file, log, settings={"soc0": 0.9}, screenshot=tmp_path / "a.png")
    assert result.ending == "finished" and result.errors().rmse == pytest.approx(10)
    image = QImage(str(tmp_path / "a.png"))
    column = [image.pixelColor(image.width() * 3 // 4, y) for y in range(image.height())]
    blue = [int(PALETTE[0][i : i + 2], 16) for i in (1, 3, 5)]
    assert any(colour.getRgb()[:3] == pytest.approx(blue, abs=60) for colour in column)


def test_a_fault_is_raised_after_the_screenshot(tmp_path):
    diagram = Diagram().add("x", "constant", value=-1).add("root", "expression", formula="sqrt(x)")
    with pytest.raises(RunFault, match="root"):
        show_scopes(diagram.connect("x -> root").output(y="root"), duration=5, screenshot=tmp_path / "a.png")
    assert (tmp_path / "a.png").exists()


def test_a_result_that_was_changed_in_the_window_says_so(diagram_file, log):
    app, timer = application(), QTimer(interval=20)

    def edit_and_close():
        for window in app.topLevelWidgets():
            if isinstance(window, Window) and window.isVisible() and not window.player.is_busy:
                showing = window.session.showing
                if showing and showing.ghost and len(showing.recording):
                    window.hide()
                elif showing and len(showing.recording):
                    window.player.playing = False
                    window.diagram.inspector.edited.emit(Field("scale.gain", "gain", "1"), "2")

    timer.timeout.connect(edit_and_close)
    timer.start()
    with pytest.warns(CellwireWarning) as said:
        result = show_scopes(diagram_file, log)
    timer.stop()
    assert result.ending == "interrupted" and "before the end of the run" in str(said[-2].message)
    assert "changed in the window: scale.gain: 1 → 2" in str(said[-1].message)


def test_closing_the_window_ends_the_process_while_its_input_is_still_open(diagram_file, tmp_path):
    arguments = ["run", str(diagram_file), "--log", "-", "--scope", "--out", str(tmp_path / "out.csv")]
    command = [sys.executable, "-c", CLOSE_AFTER_TWO_SAMPLES, *arguments]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        process.stdin.write("time,current,voltage\n0,1,3.7\n36,1,3.7\n")
        process.stdin.flush()
        try:
            assert process.wait(timeout=180) == 0, process.stderr.read()
        finally:
            process.kill()
    assert (tmp_path / "out.csv").read_text().splitlines()[-1].startswith("36.0,0.99,")


@pytest.mark.skipif(sys.platform != "linux", reason="other systems always have a display")
def test_with_no_display_the_message_offers_plot(monkeypatch):
    for name in ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM"):
        monkeypatch.delenv(name, raising=False)
    with pytest.raises(CellwireError, match=r"no display.*--plot"):
        check_display(offscreen=False)
    check_display(offscreen=True)


def test_a_missing_system_library_is_named_with_what_to_install(tmp_path, monkeypatch):
    (tmp_path / "PySide6.py").write_text("raise ImportError('libEGL.so.1: cannot open shared object file')")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=os.pathsep)
    with pytest.raises(CellwireError, match=r"(?s)libEGL\.so\.1.*apt install libegl1.*--plot"):
        check_display(offscreen=True)


def test_qt_blames_the_cursor_library_for_a_dead_display_too():
    cursor = "From 6.5.0, xcb-cursor0 or libxcb-cursor0 is needed to load the Qt xcb platform plugin."
    assert "apt install" in explain_failure(cursor, False)
    assert "Check DISPLAY" in explain_failure(f"could not connect to display :7\n{cursor}", False)
