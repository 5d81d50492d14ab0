"""The comparison with the paper: each topic's tables and figures, the claims, and the report."""

PAPER = os.path.relpath(ROOT / "paper")
REPORTER = f"{PYTHON} -m quipucut.bench.report"
PUBLISHED = [*sorted(map(str, Path(PAPER).glob("published/*.csv"))), f"{PAPER}/claims.yaml"]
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
        priority: AT_ONCE
        params:
            topic=name,
            code=code_stamp(*SHARED_CODE, f"bench/report/topics/{name}.py"),
        shell:
            "{REPORTER} analyse {RESULTS} {FIGURES} --paper {PAPER:q} --topics {params.topic} "
            "--rows {input.rows} 2> {log}"


# Our own additions, as far as they are configured.
EXTRAS = [figure(name)[0] for name in ("peers", "frontier")] * (("speed", "speed") in VIEWS)
EXTRAS += [table("mqt")[1]] * ("mqt" in SETTINGS["experiments"])
EXTRAS += [table("programs")[1]] * ("programs" in SETTINGS["studies"])
EXTRAS *= not MEASURING or not {*SPEED, "mqt"} & {*ON_REQUEST}

PAPER_TOPICS = [name for name, topic in ACTIVE_TOPICS.items() if ORDER.is_of_paper(topic)]
PAPER_ROWS = [name for name in BY_DEFAULT if experiment_file(name) in ORDER.paper]
BUILD = f"{REPORTER} build {RESULTS} {FIGURES} --paper {shlex.quote(PAPER)}"
# A topic that runs on request is in the report once it has run, and the report never causes it to.
SHOWN_TOPICS = [
    name
    for name in ACTIVE_TOPICS
    if name in PAPER_TOPICS or not MEASURING or os.path.exists(findings(name)[0])
]


rule build_report:
    input:
        findings(*(PAPER_TOPICS if MEASURING else SHOWN_TOPICS)),
        sorted(map(str, Path(PAPER).glob("*.typ"))),
        f"{PAPER}/claims.yaml",
        [] if MEASURING else f"{RESULTS}/run.json",
        rows=measurements(*PAPER_ROWS) if PAPER_ROWS or not MEASURING else [],
        extras=[] if MEASURING else EXTRAS,
    output:
        report(f"{RESULTS}/claims.csv", caption="../report/claims.rst", category="The paper"),
        report(f"{RESULTS}/report.pdf", caption="../report/paper.rst", category="The paper"),
    log:
        f"{RESULTS}/logs/build_report.log",
    priority: AT_ONCE
    params:
        # The report reads run.json, which the rule `collect` writes only after the additions.
        collect=COLLECT if MEASURING else "true",
        topics=SHOWN_TOPICS,
        code=code_stamp("bench/report"),
    shell:
        "({params.collect} && {BUILD} --topics {params.topics} --rows {input.rows} "
        "--extras {input.extras}) 2> {log}"


if MEASURING:

    # Writes the report again, with our additions at its end.
    rule extend_report:
        input:
            measurements(),
            extras=EXTRAS,
        output:
            touch(f"{RESULTS}/flags/report_extended"),
        log:
            f"{RESULTS}/logs/extend_report.log",
        shell:
            "{BUILD} --topics {SHOWN_TOPICS} --extras {input.extras} 2> {log}"


add_target("paper_report", f"{RESULTS}/claims.csv", f"{RESULTS}/report.pdf")
