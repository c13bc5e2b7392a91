"""Requirements on scores, such as ``rmse<1 for ekf in drive``, and the checks that follow from them."""

from __future__ import annotations

import math
import operator
import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from typing import Literal

import polars as pl

from ..errors import CellwireError, suggest
from ..scenarios.scenario import Scenario
from .scores import RANKED, SHARES, Scores

_OPERATORS = {"<=": operator.le, ">=": operator.ge, "<": operator.lt, ">": operator.gt}
_FORM = re.compile(
    r"(?P<score>\w+) *(?P<sign>[<>]=?) *(?P<limit>[-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?) *(?P<percent>%?)"
    r"(?P<scope>(?: +(?:for|in) .+)?)",
    re.IGNORECASE,
)
_LOOK_ALIKES = str.maketrans({"≤": "<=", "≥": ">=", "\u00a0": " ", "\u2212": "-"})


@dataclass(frozen=True)
class Check:
    """One requirement, or one score against its baseline, for one estimator in one scenario.

    Attributes:
        outcome: "error" says that a diagram or a log was at fault, so nothing is known about the estimator.
    """

    name: str
    estimator: str
    scenario: str
    outcome: Literal["passed", "failed", "error", "skipped"]
    message: str

    def __str__(self) -> str:
        return f"{self.estimator} in {self.scenario}, {self.name}: {self.message}"


@dataclass(frozen=True)
class Requirement:
    """A limit on a score of the ranking, for each of these estimators in each of these scenarios."""

    name: str
    score: str
    sign: str
    limit: float
    estimators: Sequence[str]
    scenarios: Sequence[str]

    def checks(self, scores: Scores) -> Iterator[Check]:
        for row in scores.summary().iter_rows(named=True):
            if row["estimator"] not in self.estimators or row["scenario"] not in self.scenarios:
                continue
            about, value = (self.name, row["estimator"], row["scenario"]), row[self.score]
            own = scores.cases.filter(estimator=row["estimator"], scenario=row["scenario"])
            trouble = failed_cases(self.name, own, scores)
            if trouble and (self.score != "failed" or trouble.outcome == "error"):
                yield trouble
            elif value is None and self.score != "converge_time":
                yield Check(*about, "failed", f"it has no {self.score}")
            else:
                is_met = _OPERATORS[self.sign](math.inf if value is None else value, self.limit)
                found = "it never converges" if value is None else f"{self.score} is {value:.4g}"
                yield Check(*about, "passed" if is_met else "failed", found)


def failed_cases(name: str, cases: pl.DataFrame, scores: Scores) -> Check | None:
    """A mean over the cases that are left proves nothing, so a check does not pass if any of them failed."""
    if (failed := cases.drop_nulls("error")).is_empty():
        return None
    first = failed.row(0, named=True)
    # What even the Coulomb counter cannot run is the fault of the log, and not of the estimator.
    for_all = pl.col("error").is_not_null().all().over("scenario", "log", "case")
    hopeless = failed.join(scores.cases.filter(for_all), ["scenario", "log", "case"], "semi")
    is_mistake = first["estimator"] not in scores.titles or not hopeless.is_empty()
    reason = (failed if hopeless.is_empty() else hopeless)["error"][0]
    message = f"{len(failed)} of {len(cases)} cases failed: {reason}"
    return Check(name, first["estimator"], first["scenario"], "error" if is_mistake else "failed", message)


def parse_requirement(
    text: str, asked: Sequence[str], estimators: Collection[str], scenarios: Sequence[Scenario]
) -> Requirement:
    """Without ``for``, it holds for the estimators that were ``asked`` for, and not for an added counter."""
    if not (found := _FORM.fullmatch(str(text).translate(_LOOK_ALIKES).strip())):
        raise CellwireError(
            f"Quote a requirement, as in 'rmse<1' or 'coverage>=95% for ekf in drive', not '{text}'."
        )
    score, limit = check_score(found["score"], f"'{text}'"), float(found["limit"])
    if found["percent"] and (score.endswith("_time") or score in ("step_us", "cases", "failed")):
        raise CellwireError(f"'{text}': {score} is no percentage.")
    limit /= 100 if found["percent"] and score in SHARES else 1
    if score in SHARES and not 0 <= limit <= 1:
        raise CellwireError(f"'{text}': {score} is from 0 to 1. For a percentage, write the sign %.")
    estimator, scenario = _scope(found["scope"].strip(), text, estimators, [one.name for one in scenarios])
    chosen = [one.name for one in scenarios if scenario in (None, one.name) and applies(score, one)]
    if not chosen:
        needed = "a life" if score.startswith("capacity_") else "an event"
        raise CellwireError(f"'{text}' would check nothing: {score} needs a scenario with {needed}.")
    name = f"{score}{found['sign']}{found['limit']}{found['percent']}"
    return Requirement(name, score, found["sign"], limit, [estimator] if estimator else asked, chosen)


def check_score(name: str, where: str) -> str:
    """The name of a column of the ranking."""
    if name.lower() not in RANKED:
        raise CellwireError(f"{where}: there is no score '{name}'. {suggest(name.lower(), RANKED)}")
    return name.lower()


def applies(score: str, scenario: Scenario) -> bool:
    """Some scores are only for lives, or only for events."""
    if score == "mislead_time":
        return any(case.event != "none" for case in scenario.cases.values())
    return scenario.life or not score.startswith("capacity_")


def _scope(
    scope: str, text: str, estimators: Collection[str], scenarios: Collection[str]
) -> tuple[str | None, str | None]:
    """A label may itself hold the words "for" and "in", so all that could be meant is tried first."""
    for estimator in (None, *estimators):
        for scenario in (None, *scenarios):
            parts = [f"for {estimator}"] * bool(estimator) + [f"in {scenario}"] * bool(scenario)
            if scope in (" ".join(parts), " ".join(reversed(parts))):
                return estimator, scenario
    for word, name in re.findall(r"(for|in) +(.+?)(?= +(?:for|in) |$)", scope):
        kind, known = ("estimator", estimators) if word == "for" else ("scenario", scenarios)
        if name not in known:
            raise CellwireError(f"'{text}': this comparison has no {kind} '{name}'. {suggest(name, known)}")
    raise CellwireError(
        f"'{text}': end a requirement with 'for ESTIMATOR', 'in SCENARIO' or both, once each."
    )
