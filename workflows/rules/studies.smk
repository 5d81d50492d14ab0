"""The studies: measurements of quipu-cut alone. Each keeps a journal, as the experiments do."""

for name, topic in ACTIVE_TOPICS.items():
    if MEASURING and topic.studies:

        rule:
            name:
                f"study_{name}"
            input:
                KERNELS,
            output:
                studies(*topic.studies),
            log:
                f"{RESULTS}/logs/study_{name}.log",
            priority: ORDER.priority(study_file(topic.studies[0]))
            threads: workflow.cores
            resources:
                machine=1,
            params:
                # In a function, so that its braces are not taken for wildcards.
                settings=lambda wildcards, names=topic.studies: json.dumps(
                    {study: SETTINGS["studies"][study] for study in names}
                ),
                threads=SETTINGS["threads"],
                changed="--remeasure-changed" * SETTINGS["remeasure_changed"],
                circuits=circuits_stamp(*(SETTINGS["studies"][study] for study in topic.studies)),
                code=code_stamp("bench/studies"),
            shell:
                "{TIMED} {PYTHON} -m quipucut.bench.studies {RESULTS} {params.settings:q} "
                "--threads {params.threads} {params.changed} 2>&1 | tee {log}"
