"""The named targets. Each builds its files first and gives its verdict last, so that a
disagreement fails the run with every measurement, table and figure kept."""

EXPERIMENTS = list(SETTINGS["experiments"])


def experiments_behind(files):
    """The experiments whose rows go, through any chain of rules, into these files."""
    makers = {str(path): rule for rule in workflow.rules for path in rule.output}
    seen, waiting = set(), list(files)
    while waiting:
        if (path := waiting.pop()) not in seen:
            seen.add(path)
            waiting += map(str, makers[path].input if path in makers else [])
    return [name for name in EXPERIMENTS if measurements(name)[0] in seen]


for name, files in TARGETS.items():

    rule:
        name:
            name
        input:
            files,
            # Snakemake would not remake rows that `forget` removed while their tables remain.
            [measurements(one)[0] for one in experiments_behind(files) if MEASURING],
        localrule: True
        log:
            f"{RESULTS}/logs/{name}.log",
        params:
            collect=f"{BENCH} collect {RESULTS} {' '.join(EXPERIMENTS)}" if MEASURING else "true",
            experiments=experiments_behind(files),
        shell:
            "{params.collect} && {BENCH} check {RESULTS} {params.experiments} 2>&1 | tee {log}"
