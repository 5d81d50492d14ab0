"""The order of a run: the three families, the rest of the paper, and then our additions."""

from collections.abc import Iterable
from typing import Any

from quipucut.bench.report.topics import Topic

FAMILIES = ("hierarchical", "rct", "happy")
STUDY_PRIORITY = 5
"""Where a study stands among the experiments, unless it too has a `priority`."""


def experiment_file(name: str) -> str:
    return f"experiments/{name}.csv"


def study_file(name: str) -> str:
    return f"studies/{name}.csv"


def _read_by(topics: Iterable[Topic]) -> set[str]:
    return {
        file
        for topic in topics
        for file in (*map(experiment_file, topic.experiments), *map(study_file, topic.studies))
    }


class Order:
    """Each experiment and study is known here by its file of rows, within a run's results.

    Attributes:
        files: All of them, the earliest first.
        paper: Those that the report on the paper reads.
        on_request: Those that run only under a target of their own.
    """

    def __init__(self, settings: dict[str, Any], topics: Iterable[Topic]) -> None:
        experiments = {experiment_file(k): one for k, one in settings["experiments"].items()}
        priorities = {file: one["priority"] for file, one in experiments.items()}
        for name, study in settings["studies"].items():
            priorities[study_file(name)] = study.get("priority", STUDY_PRIORITY)
        topics = list(topics)
        entries = experiments | {study_file(k): one for k, one in settings["studies"].items()}
        self.on_request = {file for file, one in entries.items() if one.get("on_request")}
        usual = [one for one in topics if not (one.on_request or _read_by([one]) & self.on_request)]
        self.paper = _read_by(usual)
        self.on_request |= _read_by(one for one in topics if one.on_request) - self.paper
        first = set(map(experiment_file, FAMILIES))
        self.files = sorted(
            priorities,
            key=lambda file: (
                file in self.on_request,
                file not in first,
                file not in self.paper,
                -priorities[file],
            ),
        )

    def is_of_paper(self, topic: Topic) -> bool:
        return not topic.on_request and _read_by([topic]) <= self.paper

    def priority(self, file: str) -> int:
        """Snakemake's priority for the job that measures it. One more is free for its circuits."""
        return 2 * (len(self.files) - self.files.index(file))
