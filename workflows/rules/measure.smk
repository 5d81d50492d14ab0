"""From the configuration to measurements.csv.

A rule that runs again repeats no measurement: each one is in the journal, which is no rule's output
and so is never removed.
"""

if MEASURING:

    rule compile_kernels:
        output:
            touch(KERNELS),
        log:
            f"{RESULTS}/logs/compile_kernels.log",
        priority: 1000
        threads: workflow.cores
        params:
            code=simulator_stamp(),
        shell:
            "{PYTHON} -m quipucut warm --threads {USABLE_CORES} 2> {log}"

    for name, experiment in SETTINGS["experiments"].items():

        rule:
            name:
                f"generate_{name}"
            input:
                sources("workloads", "bench/cells.py"),
            output:
                directory(f"{CIRCUITS}/{name}"),
            log:
                f"{RESULTS}/logs/generate_{name}.log",
            priority: 1000
            params:
                # In a function, so that its braces are not taken for wildcards.
                experiment=lambda wildcards, text=json.dumps(experiment): text,
                files=CIRCUIT_STAMPS[name],
            shell:
                "{BENCH} generate {params.experiment:q} {output} --root {ROOT:q} 2>&1 | tee {log}"

        rule:
            name:
                f"measure_{name}"
            input:
                KERNELS,
                sources("bench/baselines", "bench/checks.py", "bench/runner.py"),
                circuits=f"{CIRCUITS}/{name}",
            output:
                measurements(name),
                f"{RESULTS}/experiments/{name}.json",
            log:
                f"{RESULTS}/logs/measure_{name}.log",
            priority: experiment["priority"]
            # Nothing else may run beside it. The simulators' threads are the config's, not these.
            threads: workflow.cores
            resources:
                machine=1,
            params:
                peers=installation_stamp(experiment, ROOT),
            shell:
                "{BENCH} measure {input.circuits} {RESULTS} --root {ROOT:q} 2>&1 | tee {log}"

    rule time_kernels:
        input:
            KERNELS,
            sources("bench/kernel_rate.py"),
        output:
            f"{RESULTS}/studies/kernel_rate.csv",
        log:
            f"{RESULTS}/logs/time_kernels.log",
        priority: 60
        threads: workflow.cores
        resources:
            machine=1,
        params:
            rank=SETTINGS["studies"]["kernel_rate"]["rank"],
        shell:
            "{TIMED} {PYTHON} -m quipucut.bench.kernel_rate {params.rank} {output} 2> {log}"

    rule collect:
        input:
            measurements(*SETTINGS["experiments"]),
        output:
            report(
                f"{RESULTS}/measurements.csv",
                caption="../report/measurements.rst",
                category="Measurements",
            ),
            f"{RESULTS}/run.json",
        log:
            f"{RESULTS}/logs/collect.log",
        params:
            names=list(SETTINGS["experiments"]),
        shell:
            "{BENCH} collect {RESULTS} {params.names} 2> {log}"
