"""Scores in a CSV file that grows a row at a time, and a folder's ``reference.csv``."""

import csv
import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

OURS, OURS_BRIEFLY = "portfolio", "portfolio briefly"
BRIEF = 0.1  # of the time limit


class Score(NamedTuple):
    value: float | None = None
    bound: float | None = None
    seconds: float | None = None
    status: str = ""
    history: Sequence[Sequence[float]] = ()  # seconds and value


class Key(NamedTuple):
    setup: str  # scores compare only within one
    instance: str
    objective: str
    contender: str


class Case(NamedTuple):
    """One topology under one objective."""

    name: str
    objective: str
    nodes: int
    requested: float
    scores: Mapping[str, Score]
    reference: Mapping[str, float]


class Journal:
    """A later row replaces an earlier one with the same key."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self.scores: dict[Key, Score] = {}
        if not path.exists():
            path.parent.mkdir(parents=True, exist_ok=True)
            self._append([*Key._fields, *Score._fields])
        header, *rows = csv.reader(path.read_text().splitlines() or [""])
        if header != [*Key._fields, *Score._fields]:
            raise SystemExit(f"{path} is not a file of this benchmark. Name another with --csv.")
        for *key, value, bound, seconds, status, history in rows:
            numbers = (float(cell) if cell else None for cell in (value, bound, seconds))
            self.scores[Key(*key)] = Score(*numbers, status, json.loads(history))

    def add(self, key: Key, score: Score) -> None:
        self.scores[key] = score
        self._append([*key, *score[:-1], json.dumps(score.history, separators=(",", ":"))])

    def _append(self, row: Sequence[object]) -> None:
        with self._path.open("a", newline="") as file:
            csv.writer(file).writerow(row)


def reference_of(folder: Path | None) -> dict[tuple[str, str], dict[str, float]]:
    """The numbers of each instance and objective, by column."""
    if folder is None or not (path := folder / "reference.csv").exists():
        return {}
    return {
        (row["instance"], row["objective"]): {
            column: float(row[column]) for column in ("prototype", "best_known", "bound") if row.get(column)
        }
        for row in csv.DictReader(path.read_text().splitlines())
    }
