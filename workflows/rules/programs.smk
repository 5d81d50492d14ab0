"""The studies that time peers as well. Each has a table and a target of its name."""

SAMPLING = "bench/studies/programs.py", "bench/baselines/noisy"
STUDY_CODE = {
    "programs": SAMPLING,
    "noisy_race": SAMPLING,
    "observables": ("bench/studies/truncation.py", "bench/baselines/propagators", "workloads/ising.py"),
}

for name in [one for one in STUDY_CODE if one in SETTINGS["studies"]]:
    if study_file(name) in ORDER.on_request and not studies(name):
        continue  # The stored run was made without it.
    add_target(name, table(name))

    if MEASURING:

        rule:
            name:
                f"study_{name}"
            input:
                KERNELS,
            output:
                studies(name),
            log:
                f"{RESULTS}/logs/study_{name}.log",
            priority: ORDER.priority(study_file(name))
            threads: workflow.cores
            resources:
                machine=1,
            params:
                settings=lambda wildcards, name=name: json.dumps({name: SETTINGS["studies"][name]}),
                changed="--remeasure-changed" * SETTINGS["remeasure_changed"],
                circuits=circuits_stamp(SETTINGS["studies"][name]),
                code=code_stamp(*STUDY_CODE[name], "bench/measure"),
            shell:
                "{TIMED} {PYTHON} -m quipucut.bench.studies {RESULTS} {params.settings:q} "
                "{params.changed} 2>&1 | tee {log}"

    rule:
        name:
            f"draw_{name}"
        input:
            rows=studies(name),
        output:
            table(name, "../report/table.rst"),
        log:
            f"{RESULTS}/logs/draw_{name}.log",
        priority: AT_ONCE
        params:
            study=name,
            code=code_stamp("bench/views"),
        shell:
            "{BENCH} view {RESULTS} {FIGURES} {params.study} {params.study} {input.rows} 2> {log}"
