"""Run some studies. Snakemake calls this with the machine to itself."""

import argparse
import json
import sys
from functools import partial
from pathlib import Path

from quipucut.bench.studies import programs as noisy
from quipucut.bench.studies import truncation
from quipucut.bench.studies.runner import run_study
from quipucut.bench.workflow.order import study_file
from quipucut.bench.workflow.progress import INTERRUPTED, progress_file, write_progress
from quipucut.bench.workflow.startup import skip_final_garbage_collection
from quipucut.errors import QuipuCutError
from quipucut.runtime.threads import available_cores


def main(argv: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(prog="python -m quipucut.bench.studies", description=__doc__)
    parser.add_argument("results", type=Path)
    parser.add_argument("studies", type=json.loads, help="each study's settings by name, as JSON")
    parser.add_argument("--threads", type=int, default=4)
    parser.add_argument("--remeasure-changed", action="store_true", help="when the code changed")
    arguments = parser.parse_args(argv)
    threads = min(arguments.threads, available_cores())
    results, changed = arguments.results, arguments.remeasure_changed
    try:
        for name, settings in arguments.studies.items():
            progress = partial(write_progress, progress_file(results, study_file(name)))
            if name in noisy.NAMES:
                noisy.run_study(settings, results, changed, progress, name)
            elif name == truncation.NAME:
                truncation.run_study(settings, results, changed, progress)
            else:
                run_study(name, settings, results, threads, changed, progress)
    except QuipuCutError as error:
        print(f"error: {error}", file=sys.stderr)
        return error.exit_status
    except KeyboardInterrupt:
        return INTERRUPTED
    return 0


if __name__ == "__main__":
    skip_final_garbage_collection()
    sys.exit(main())
