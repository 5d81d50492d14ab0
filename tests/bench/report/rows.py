"""Made-up measurements, whose statistics can be worked out on paper."""

import json
from pathlib import Path

from quipucut.bench.report.analysis import Analysis
from quipucut.bench.store.measurements import FORMAT, write_rows

ROOT = Path(__file__).resolve().parents[3]


def row(experiment, cell, simulator, outcome, **fields):
    """`outcome` is a time, or the status of a row that has none."""
    timed = not isinstance(outcome, str)
    return {
        "experiment": experiment,
        "workload": "rct",
        "cell": cell,
        "qubits": 16,
        "gates": 100,
        "t_count": 5,
        "threads": 1,
        "simulator": simulator,
        "ours": simulator.startswith("quipucut"),
        "role": "timed",
        "query": "amplitude",
        "status": "ok" if timed else outcome,
        "seconds": outcome if timed else None,
        "timeout": 1.0,
        "method": "frame",
        **fields,
    }


def analysis_of(folder, rows):
    write_rows(folder / "measurements.csv", rows)
    run = {"format": FORMAT, "scale": "test", "experiments": {}, "sessions": [], "versions": {}}
    (folder / "run.json").write_text(json.dumps(run))
    return Analysis([folder / "measurements.csv"], folder, folder / "figures", ROOT / "paper")
