"""From the configuration to measurements.csv.

A rule that runs again repeats no measurement: each one is in the journal, which is no rule's output
and so is never removed.
"""


def compiling_peers(*experiments):
    """For each adapter in these experiments that compiles code of its own, one of its simulators."""
    used = [
        experiment["simulators"][name]
        for experiment in experiments
        for names in experiment["queries"].values()
        for name in names
    ]
    peers = [one for one in reversed(used) if find_adapter(one["adapter"]).compiles]
    return {re.sub(r"\W", "_", one["adapter"]): one for one in peers}


if MEASURING:
    COMPILING = compiling_peers(*SETTINGS["experiments"].values())

    for adapter, simulator in COMPILING.items():

        rule:
            name:
                f"compile_{adapter}"
            output:
                touch(f"{RESULTS}/flags/{adapter}"),
            log:
                f"{RESULTS}/logs/compile_{adapter}.log",
            priority: 10 * AT_ONCE
            params:
                simulator=lambda wildcards, text=json.dumps(simulator): text,
            shell:
                "{BENCH} load {params.simulator:q} 2> {log}"

    rule compile_kernels:
        output:
            touch(KERNELS),
        log:
            f"{RESULTS}/logs/compile_kernels.log",
        priority: 10 * AT_ONCE
        # A peer compiles on one core, so it must start beside this. No timed job can.
        threads: max(1, workflow.cores - len(COMPILING))
        params:
            code=simulator_stamp(),
        shell:
            "{PYTHON} -m quipucut warm --threads {USABLE_CORES} 2> {log}"

    for name, experiment in SETTINGS["experiments"].items():

        rule:
            name:
                f"generate_{name}"
            output:
                # Not the folder, which Snakemake would empty: unchanged workloads keep their files.
                f"{CIRCUITS}/{name}/manifest.json",
            log:
                f"{RESULTS}/logs/generate_{name}.log",
            priority: AT_ONCE if name in FAMILIES else ORDER.priority(experiment_file(name)) + 1
            # On fewer cores it would start early, and hold up the timed jobs before it.
            threads: 1 if name in FAMILIES else workflow.cores
            params:
                # In a function, so that its braces are not taken for wildcards.
                experiment=lambda wildcards, text=json.dumps(experiment): text,
                folder=f"{CIRCUITS}/{name}",
                circuits=circuits_stamp(experiment),
                code=code_stamp("bench/inputs"),
            shell:
                "{BENCH} generate {params.experiment:q} {params.folder} --root {ROOT:q} "
                "2>&1 | tee {log}"

        rule:
            name:
                f"measure_{name}"
            input:
                KERNELS,
                [f"{RESULTS}/flags/{adapter}" for adapter in compiling_peers(experiment)],
                f"{CIRCUITS}/{name}/manifest.json",
            output:
                measurements(name),
                f"{RESULTS}/experiments/{name}.json",
            log:
                f"{RESULTS}/logs/measure_{name}.log",
            priority: ORDER.priority(experiment_file(name))
            # Nothing else may run beside it. The simulators' threads are the config's, not these.
            threads: workflow.cores
            resources:
                machine=1,
            params:
                folder=f"{CIRCUITS}/{name}",
                adapters=adapters_stamp(experiment),
                peers=installation_stamp(experiment, ROOT),
                code=code_stamp("bench/baselines", "bench/verify", "bench/measure"),
            shell:
                "{BENCH} measure {params.folder} {RESULTS} --root {ROOT:q} 2>&1 | tee {log}"

    rule time_kernels:
        input:
            KERNELS,
        output:
            f"{RESULTS}/studies/kernel_rate.csv",
        log:
            f"{RESULTS}/logs/time_kernels.log",
        priority: ORDER.priority(study_file("kernel_rate"))
        threads: workflow.cores
        resources:
            machine=1,
        params:
            rank=SETTINGS["studies"]["kernel_rate"]["rank"],
            code=code_stamp("bench/studies/kernel_rate.py"),
        shell:
            "{TIMED} {PYTHON} -m quipucut.bench.studies.kernel_rate {params.rank} {output} 2> {log}"

    rule collect:
        input:
            measurements(*BY_DEFAULT),
            # The report collects too, and the two must not write at once.
            f"{RESULTS}/claims.csv",
        output:
            report(
                f"{RESULTS}/measurements.csv",
                caption="../report/measurements.rst",
                category="Measurements",
            ),
            f"{RESULTS}/run.json",
        log:
            f"{RESULTS}/logs/collect.log",
        priority: AT_ONCE
        params:
            collect=COLLECT,
        shell:
            "{params.collect} 2> {log}"
