"""Generates the circuits, measures every simulator, checks the answers and draws the results.

    snakemake --cores 8                        the paper, and then our additions
    snakemake --cores 8 paper                  the paper alone
    snakemake --cores 8 --config scale=smoke   every rule, on a few cells
    snakemake --cores 8 hierarchical           one target; --list-target-rules names them

docs/harness.md describes the configuration and the outputs.
"""

from snakemake.utils import min_version

min_version("9.0")


report: "workflows/report/workflow.rst"


include: "workflows/rules/common.smk"
include: "workflows/rules/measure.smk"
include: "workflows/rules/views.smk"
include: "workflows/rules/studies.smk"
include: "workflows/rules/programs.smk"
include: "workflows/rules/report.smk"
include: "workflows/rules/targets.smk"


# Here, because Snakemake takes no default target from an included file.
rule all:
    input:
        EVERYTHING,
        rows_needed(EVERYTHING),
    default_target: True
    localrule: True
    log:
        f"{RESULTS}/logs/all.log",
    params:
        verdict=verdict(EVERYTHING, collect=MEASURING and bool(SETTINGS["only"])),
    shell:
        "{params.verdict} 2>&1 | tee {log}"
