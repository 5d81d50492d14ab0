"""The comparison with the paper: each topic's tables and figures, the claims, and the report."""

PAPER = os.path.relpath(ROOT / "paper")
REPORTER = command("quipucut.bench.report")
PUBLISHED = sorted(map(str, Path(PAPER).glob("published/*.csv")))
SHARED_CODE = (
    "bench/views",
    *(f"bench/report/{name}.py" for name in ("analysis", "cells", "findings", "panels")),
)


def findings(*topics):
    return [f"{RESULTS}/findings/{name}.json" for name in topics]


for name, topic in ACTIVE_TOPICS.items():
    outputs = [path for one in topic.tables for path in table(one, "../report/table.rst")]
    outputs += [path for one in topic.figures for path in figure(one, "../report/compared.rst")]
    add_target(topic.target, outputs)

    rule:
        name:
            f"analyse_{name}"
        input:
            PUBLISHED,
            studies(*topic.studies),
            rows=measurements(*topic.experiments) if topic.experiments else [],
        output:
            outputs,
            findings(name),
        log:
            f"{RESULTS}/logs/analyse_{name}.log",
        # The report waits for these, and other tables can be drawn beside it.
        priority: 1
        params:
            topic=name,
            code=code_stamp(*SHARED_CODE, f"bench/report/topics/{name}.py"),
        shell:
            "{REPORTER} analyse {RESULTS} {FIGURES} --paper {PAPER:q} --topics {params.topic} "
            "--rows {input.rows} 2> {log}"


# The report ends with our own additions, as far as they are configured.
EXTRAS = [figure(name)[0] for name in ("peers", "frontier")]
EXTRAS *= set(SPEED) <= set(SETTINGS["experiments"])
for name, kind in (("mqt", "experiments"), ("programs", "studies")):
    EXTRAS += [table(name)[1]] * (name in SETTINGS[kind])


rule build_report:
    input:
        measurements(),
        f"{RESULTS}/run.json",
        findings(*ACTIVE_TOPICS),
        sorted(map(str, Path(PAPER).glob("*.typ"))),
        f"{PAPER}/claims.yaml",
        extras=EXTRAS,
    output:
        report(f"{RESULTS}/claims.csv", caption="../report/claims.rst", category="The paper"),
        report(f"{RESULTS}/report.pdf", caption="../report/paper.rst", category="The paper"),
    log:
        f"{RESULTS}/logs/build_report.log",
    priority: 1
    params:
        topics=list(ACTIVE_TOPICS),
        code=code_stamp("bench/report"),
    shell:
        "{REPORTER} build {RESULTS} {FIGURES} --paper {PAPER:q} --topics {params.topics} "
        "--extras {input.extras} 2> {log}"


add_target("paper_report", f"{RESULTS}/claims.csv", f"{RESULTS}/report.pdf")
