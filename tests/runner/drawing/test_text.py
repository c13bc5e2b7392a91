"""The font that the window's threads share."""

import threading
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

from cellwire.runner.drawing import text


def test_only_one_thread_at_a_time_is_inside_the_font(monkeypatch):
    both_inside = threading.Barrier(2, timeout=0.2)

    def meet(_code):
        try:
            both_inside.wait()
        except threading.BrokenBarrierError:
            return 0
        raise AssertionError("two threads used the font at once")

    monkeypatch.setattr(text, "_font", lambda bold: SimpleNamespace(get_char_index=meet))
    with ThreadPoolExecutor(2) as pool:
        assert list(pool.map(text._advance.__wrapped__, "ab", [False, False])) == [1.2, 1.2]
