"""Hold a comparison to the scores of an earlier one."""

from __future__ import annotations

import json
import math
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import polars as pl

from ..errors import CellwireError, Place, counted, listing, warn
from ..files.output import PathLike
from ..files.text import decode
from ..files.yaml_file import check_format
from .requirements import Check, check_score, failed_cases
from .scores import KEY, SHARES, Scores, ranking, table_of

Tolerances = str | float | Iterable[str | float]

_ALWAYS = ("rmse", "crps")
_USUAL = "5%"
_ROUNDING = 1e-6
"""Another processor or compiler changes the last digits, which is no regression even of a score of 0."""
_FORM = re.compile(r"(?:(\w+) *= *)?((?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?) *(%?)")


@dataclass(frozen=True)
class Tolerance:
    """How much worse a score may get: in its own unit, or as a part of the earlier score."""

    amount: float
    is_relative: bool

    def limit(self, score: str, before: float) -> float:
        room = _ROUNDING + self.amount * (abs(before) if self.is_relative and math.isfinite(before) else 1)
        return before - room if _is_better_high(score) else before + room


class Baseline:
    """What ``--out FILE.json`` wrote, with a tolerance for each score that is held to it."""

    def __init__(self, path: PathLike, tolerances: Tolerances = ()) -> None:
        self.path, self._tolerances = Path(path), _parse(tolerances)
        try:
            self._about = json.loads(decode(self.path.read_bytes()))
            check_format(self._about, "comparison", Place(str(path)))
            self._cases = table_of(self._about["cases"])
            if self._cases.select(KEY).null_count().sum_horizontal().item() or self._cases.is_empty():
                raise ValueError
        except OSError as error:
            raise CellwireError(f"Cannot read the baseline {path}: {error.strerror}.") from error
        except (
            ValueError,
            LookupError,
            TypeError,
            AttributeError,
            RecursionError,
            pl.exceptions.PolarsError,
        ):
            raise CellwireError(
                f"{path} is no baseline. Write one with: cellwire compare ... --out FILE.json"
            ) from None

    def checks(self, scores: Scores, estimators: Sequence[str]) -> list[Check]:
        """Each score over the cases that both have, so that a new log is no regression."""
        earlier = self._cases.drop_nulls("rmse")
        now = scores.cases.filter(pl.col("estimator").is_in(estimators))
        self._warn_of_changes(scores, earlier.filter(pl.col("estimator").is_in(estimators)), now)
        found: list[Check] = []
        for (estimator, scenario), own in now.group_by("estimator", "scenario", maintain_order=True):
            if (shared := own.join(earlier, KEY, "semi", maintain_order="left")).is_empty():
                found.append(Check("baseline", estimator, scenario, "skipped", f"it is not in {self.path}"))
            elif trouble := failed_cases("baseline", shared, scores):
                found.append(trouble)
            else:
                pair = shared, earlier.join(shared, KEY, "semi", maintain_order="left")
                found += self._scored(*(ranking(cases, ["scenario"]).row(0, named=True) for cases in pair))
        if all(check.outcome == "skipped" for check in found):
            known = (
                f"{key} {listing(earlier[key].unique(maintain_order=True).to_list())}" for key in KEY[:3]
            )
            message = f"{self.path} has none of these cases. It has the {'; the '.join(known)}."
            return [Check("baseline", check.estimator, check.scenario, "error", message) for check in found]
        return found

    def _scored(self, now: Mapping[str, Any], before: Mapping[str, Any]) -> Iterator[Check]:
        for score, tolerance in self._tolerances.items():
            about = f"{score} against the baseline", now["estimator"], now["scenario"]
            absent = math.inf if score == "converge_time" else None
            old, new = (absent if row[score] is None else row[score] for row in (before, now))
            if old is None:
                yield Check(*about, "skipped", f"{self.path} has no {score} for it")
            elif new is None:
                yield Check(*about, "failed", f"it has no {score} any more")
            else:
                limit = tolerance.limit(score, old)
                is_met = new >= limit if _is_better_high(score) else new <= limit
                message = f"it went from {old:.4g} to {new:.4g}, and the limit is {limit:.4g}"
                yield Check(*about, "passed" if is_met else "failed", message)

    def _warn_of_changes(self, scores: Scores, earlier: pl.DataFrame, now: pl.DataFrame) -> None:
        for key in ("cell", "seed"):
            if (old := self._about.get(key)) != getattr(scores, key):
                warn(f"The baseline has the {key} {old}, and this comparison has {getattr(scores, key)}.")
        stored = found if isinstance(found := self._about.get("fingerprints"), dict) else {}
        if changed := [name for name, new in scores._fingerprints.items() if stored.get(name, new) != new]:
            warn(f"The baseline was made from other data under the name {listing(changed)}.")
        for one, other, whose in ((earlier, now, "the baseline"), (now, earlier, "this comparison")):
            if 0 < len(alone := one.join(other, KEY, "anti")) < len(one):
                logs = listing(alone["log"].unique().sort().to_list())
                warn(f"Not checked: {counted(len(alone), 'case')} that only {whose} has, on {logs}.")


def _is_better_high(score: str) -> bool:
    return score.endswith("coverage")


def _parse(given: Tolerances) -> dict[str, Tolerance]:
    """From texts such as ``2%``, ``0.1`` or ``max_error=10%``. One with no name is for the RMSE and CRPS."""
    texts = [given] if isinstance(given, str | float | int) else list(given)
    named: dict[str | None, Tolerance] = {}
    for text in (_USUAL, *texts):
        if not (found := _FORM.fullmatch(str(text).strip())):
            raise CellwireError(f"Write a tolerance as in 5%, 0.1 or max_error=10%, not '{text}'.")
        score = found[1] and check_score(found[1], f"The tolerance '{text}'")
        named[score] = Tolerance(float(found[2]) / (100 if found[3] else 1), bool(found[3]))
        if score in SHARES and named[score].amount >= 1:
            raise CellwireError(f"The tolerance '{text}' allows anything, since {score} is from 0 to 1.")
    return dict.fromkeys(_ALWAYS, named.pop(None)) | {str(score): item for score, item in named.items()}
