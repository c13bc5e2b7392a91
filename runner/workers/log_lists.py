"""The forms in which a user gives the logs for many runs."""

from __future__ import annotations

import itertools
import os
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from ..datasets import find_logs
from ..files.output import PathLike
from ..logs import Log
from ..logs.sources import LogSource

Logs = PathLike | Log | Sequence[PathLike | Log] | Mapping[str, PathLike | Log]


def each_log(
    logs: PathLike | Log | Iterable[PathLike | Log], outputs: Sequence[PathLike | None] = ()
) -> list[LogSource | Log]:
    """Each different log once, with folders and patterns spread out into their files."""
    listed = [logs] if isinstance(logs, str | os.PathLike | Log) else list(logs)
    found: list[LogSource | Log] = []
    for is_read, items in itertools.groupby(listed, lambda item: isinstance(item, Log)):
        alike: list[Any] = list(items)
        found += alike if is_read else find_logs(alike, outputs)
    return list(dict.fromkeys(found))
