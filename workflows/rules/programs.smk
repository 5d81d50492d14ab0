"""The study of circuits with measurements and noise, and its table."""

if "programs" in SETTINGS["studies"]:
    add_target("programs", table("programs"))

    if MEASURING:

        rule study_programs:
            input:
                KERNELS,
            output:
                studies("programs"),
            log:
                f"{RESULTS}/logs/study_programs.log",
            priority: ORDER.priority(study_file("programs"))
            threads: workflow.cores
            resources:
                machine=1,
            params:
                settings=lambda wildcards: json.dumps({"programs": SETTINGS["studies"]["programs"]}),
                changed="--remeasure-changed" * SETTINGS["remeasure_changed"],
                circuits=circuits_stamp(SETTINGS["studies"]["programs"]),
                code=code_stamp("bench/studies/programs.py", "bench/baselines/noisy", "bench/measure"),
            shell:
                "{TIMED} {PYTHON} -m quipucut.bench.studies {RESULTS} {params.settings:q} "
                "{params.changed} 2>&1 | tee {log}"

    rule draw_programs:
        input:
            rows=studies("programs"),
        output:
            table("programs", "../report/table.rst"),
        log:
            f"{RESULTS}/logs/draw_programs.log",
        priority: AT_ONCE
        params:
            code=code_stamp("bench/views"),
        shell:
            "{BENCH} view {RESULTS} {FIGURES} programs programs {input.rows} 2> {log}"
