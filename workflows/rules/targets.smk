"""The named targets. Each builds its files first and gives its verdict last, so that a
disagreement fails the run with every measurement, table and figure kept."""

from snakemake.logging import logger

from quipucut.bench.inputs.git import fetch
from quipucut.bench.workflow.estimates import ExpectedTimes
from quipucut.bench.workflow.monitor import Monitor, say
from quipucut.bench.workflow.progress import MARK

MAKERS = {str(path): rule for rule in workflow.rules for path in rule.output}


def rows_behind(*files):
    """The files of rows that go, through any chain of rules, into these files."""
    seen, waiting = set(), list(files)
    while waiting:
        if (path := waiting.pop()) not in seen:
            seen.add(path)
            waiting += map(str, MAKERS[path].input if path in MAKERS else [])
    return [file for file in ORDER.files if f"{RESULTS}/{file}" in seen]


def rows_needed(files):
    """Snakemake would not remake rows that `forget` removed while their tables remain."""
    return [f"{RESULTS}/{file}" for file in rows_behind(*files) if MEASURING]


def verdict(files, collect=MEASURING):
    """The command that checks the experiments behind these files."""
    behind = rows_behind(*files)
    names = [name for name in SETTINGS["experiments"] if experiment_file(name) in behind]
    return f"{COLLECT} && " * collect + " ".join([BENCH, "check", RESULTS, *names])


OUTPUTS = list(dict.fromkeys(path for files in TARGETS.values() for path in files))
OF_PAPER = [path for path in OUTPUTS if ORDER.paper.issuperset(rows_behind(path))]
# Redrawing the reference measures nothing, so there nothing waits to be asked for.
UNASKED = ORDER.on_request if MEASURING else set()
EVERYTHING = [path for path in OUTPUTS if UNASKED.isdisjoint(rows_behind(path))]
add_target("paper", OF_PAPER)

if MEASURING:

    rule announce_paper:
        input:
            OF_PAPER,
        output:
            touch(f"{RESULTS}/flags/paper"),
        localrule: True
        priority: AT_ONCE
        params:
            line=f"{MARK}The paper is done: {RESULTS}/report.pdf, {RESULTS}/tables/ and {FIGURES}/",
        shell:
            "echo {params.line:q} >&2"

    add_target("paper", f"{RESULTS}/flags/paper")
    EVERYTHING += [f"{RESULTS}/flags/paper", f"{RESULTS}/flags/report_extended"]
    if SETTINGS["only"]:
        EVERYTHING = [path for name in SETTINGS["only"] for path in OWN_VIEWS[name]]

for name, files in TARGETS.items():

    rule:
        name:
            name
        input:
            files,
            rows_needed(files),
        localrule: True
        log:
            f"{RESULTS}/logs/{name}.log",
        params:
            verdict=verdict(files),
        shell:
            "{params.verdict} 2>&1 | tee {log}"


MONITOR = Monitor(
    workflow,
    Path(RESULTS),
    ORDER,
    ExpectedTimes(SETTINGS, ROOT),
    {name: (files, rows_behind(*files)) for name, files in (TARGETS | {"all": EVERYTHING}).items()},
)
if workflow.is_main_process:
    MONITOR.attach(logger)


onstart:
    # Here, since a cluster's other nodes may have no network.
    entries = {experiment_file(name): one for name, one in SETTINGS["experiments"].items()}
    entries |= {study_file(name): one for name, one in SETTINGS["studies"].items()}
    wanted = [one for file in MONITOR.jobs for one in entries[file].get("workloads", {}).items()]
    try:
        say(*fetch(wanted, ROOT))
    except QuipuCutError as error:
        sys.exit(f"error: {error}")
    MONITOR.start()


onerror:
    MONITOR.stop()
