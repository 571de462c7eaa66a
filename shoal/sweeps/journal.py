"""The finished points of a sweep, on disk as they come, for it to resume from."""

import json
from pathlib import Path

from shoal.sweeps.job import Answers

NAME = "points.jsonl"


def append(path: Path, answers: Answers) -> None:
    # The line break comes first, so a line that a kill cut short cannot spoil the next.
    with path.open("a", encoding="utf-8") as file:
        file.write("\n" + json.dumps([answers.by_point, answers.warnings]))


def read(path: Path) -> Answers:
    answers = Answers()
    for line in path.read_bytes().splitlines() if path.is_file() else ():
        try:
            by_point, warnings = json.loads(line)
        except ValueError:
            continue
        answers.by_point.update({int(index): answer for index, answer in by_point.items()})
        answers.warnings.extend(warnings)
    return answers
