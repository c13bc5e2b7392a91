"""Find out whether a window can open. Qt aborts the process if it cannot, so it is tried in another."""

from __future__ import annotations

import os
import re
import subprocess
import sys

from ..errors import CellwireError

OFFSCREEN_PACKAGES = "libegl1 libgl1 libglib2.0-0 libfontconfig1 libdbus-1-3 libxkbcommon0"
X11_PACKAGES = (
    "libxcb-cursor0 libxkbcommon-x11-0 libxcb-icccm4 libxcb-keysyms1 libxcb-shape0 libxcb-randr0 libx11-xcb1"
)
_INSTEAD = "Or use --plot FILE.png, which needs no window."
_PROBE = "from PySide6.QtWidgets import QApplication; QApplication([])"


def check_display(offscreen: bool) -> None:
    """Raise CellwireError, with what to do, unless Qt can start."""
    platform = "offscreen" if offscreen else os.environ.get("QT_QPA_PLATFORM", "")
    has_screen = sys.platform in ("win32", "darwin") or any(
        map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY"))
    )
    if not (platform or has_screen):
        raise CellwireError(
            "There is no display for a window. Use --plot FILE.png for the scopes as a figure, or "
            "--screenshot FILE.png for the window as a picture. Over SSH, connect with 'ssh -X'."
        )
    environment = {
        **os.environ,
        "QT_DEBUG_PLUGINS": "1",
        **({"QT_QPA_PLATFORM": platform} if platform else {}),
    }
    try:
        probe = subprocess.run(
            [sys.executable, "-P", "-c", _PROBE],
            env=environment,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            errors="replace",
            timeout=60,
        )
    except subprocess.TimeoutExpired:
        raise CellwireError(f"The display does not answer. {_INSTEAD}") from None
    if probe.returncode:
        raise CellwireError(explain_failure(probe.stderr, platform == "offscreen"))


def explain_failure(output: str, offscreen: bool) -> str:
    """What to do about Qt's complaint."""
    if "No module named" in output:
        return f"The window needs Qt. Install it with 'pip install PySide6-Essentials'. {_INSTEAD}"
    if "could not connect to display" in output:
        return f"Cannot connect to the display '{os.environ.get('DISPLAY', '')}'. Check DISPLAY. {_INSTEAD}"
    missing = dict.fromkeys(re.findall(r"(lib[\w.+-]+\.so[\d.]*): cannot open shared object", output))
    if missing or "xcb-cursor0" in output:
        packages = OFFSCREEN_PACKAGES if offscreen else f"{OFFSCREEN_PACKAGES} {X11_PACKAGES}"
        return (
            f"Qt needs the library {', '.join(missing) or 'libxcb-cursor.so.0'}. On Debian or Ubuntu:\n"
            f"  sudo apt install {packages}\n{_INSTEAD}"
        )
    said = [line for line in output.splitlines() if re.search(r"Error|[Cc]ould not|Cannot", line)]
    return f"Qt could not start{f': {said[-1].strip()}' if said else '.'}\n{_INSTEAD}"
