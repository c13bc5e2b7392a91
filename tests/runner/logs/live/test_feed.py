import math

import pytest

from cellwire.runner.errors import CellwireError, CellwireWarning
from cellwire.runner.logs import Log, LogOptions, stream_samples

pytestmark = pytest.mark.filterwarnings("error")


def test_each_line_is_answered_before_the_next_is_read():
    lines = iter(
        ["\ufeffBMS v2 ready\r\n", "t (ms);I (mA);U (mV);SOC\r\n", "5000;1500,5;3700;80\r\n", "next"]
    )
    first = next(stream_samples(lines, LogOptions(sign="charge-positive", temperature=10)))
    assert first == pytest.approx({"time": 0, "current": -1.5005, "voltage": 3.7, "temperature": 10})
    assert next(lines) == "next"


def test_a_feed_gives_what_the_file_would(pulses):
    samples = list(stream_samples(pulses.text().splitlines()))
    pulses.check(Log(*([sample[name] for sample in samples] for name in ("time", "current", "voltage"))))


def test_garbled_lines_and_empty_cells():
    lines = [
        "time,current,voltage",
        "23:59:59,1,3.7",
        "00:00:0",
        "00:00:00,1,3.700:00:01,1,3.7",
        "00:00:02,,",
    ]
    with pytest.warns(CellwireWarning, match="line [34]: .* is not a whole sample"):
        _, last = stream_samples(lines)
    assert (last["time"], last["current"]) == (3, 1)
    assert math.isnan(last["voltage"])


def test_a_feed_without_a_header_joined_in_mid_line():
    options = LogOptions(columns={"time": "1", "current": "2", "voltage": "3"})
    samples = stream_samples([".5,3.7", "10,1.5,3.7", "11,2,3.6"], options)
    assert [sample["current"] for sample in samples] == [1.5, 2]


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ([], "No samples came"),
        (["0,1,3.7", "1,1,3.7"], "--column time="),
        (
            ["time,current,voltage", *(f"{t},{t // 5 % 2},{3.7 + t // 5 % 2 / 20}" for t in range(30))],
            "--sign charge",
        ),
    ],
)
def test_refusals(lines, message):
    with pytest.raises(CellwireError, match=message):
        list(stream_samples(lines))
