"""The studies: measurements of quipu-cut alone. Each keeps a journal, as the experiments do."""

from quipucut.bench.report.topics import TOPICS

# A topic is left out if the configuration lacks something that it reads.
ACTIVE_TOPICS = {
    name: topic
    for name, topic in TOPICS.items()
    if set(topic.experiments) <= set(SETTINGS["experiments"])
    and set(topic.studies) <= set(SETTINGS["studies"])
}


def studies(*names):
    paths = [f"{RESULTS}/studies/{name}.csv" for name in names]
    # A stored run may be older than a study.
    return paths if MEASURING else list(filter(os.path.exists, paths))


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
            priority: 5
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
                code=code_stamp("bench/studies", "workloads"),
            shell:
                "{TIMED} {PYTHON} -m quipucut.bench.studies {RESULTS} {params.settings:q} "
                "--threads {params.threads} {params.changed} 2>&1 | tee {log}"
