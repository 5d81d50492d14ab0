"""Tables and figures. They read measurements and nothing else, so they never cause one."""

FAMILIES = ("hierarchical", "rct", "happy")
SPEED = (*FAMILIES, "abstracts", "reach", "frontier", "rotations")

# For each module of quipucut.bench.views and each name that it draws: the target, the inputs,
# the tables and the figures.
VIEWS = {
    ("families", "hierarchical"): (
        "hierarchical",
        measurements("hierarchical"),
        ["hierarchical"],
        ["wall_time", "speedup"],
    ),
    ("families", "rct"): ("rct", measurements("rct"), ["rct"], []),
    ("families", "happy"): ("happy", measurements("happy"), ["happy"], ["happy"]),
    ("headline", "headline"): ("headline", measurements(*FAMILIES), ["headline"], []),
    ("frontier", "frontier"): ("frontier", measurements("frontier"), ["frontier"], ["frontier"]),
    ("mqt", "mqt"): ("mqt", measurements("mqt"), ["mqt", "mqt_queries"], []),
    ("speed", "speed"): (
        "speed",
        [*measurements(*SPEED), f"{RESULTS}/studies/kernel_rate.csv"],
        ["speed", "speed_cells", "sampling"],
        ["peers"],
    ),
}
for name in SETTINGS["experiments"]:
    VIEWS["summary", name] = (name, measurements(name), [f"{name}_summary"], [])

for (module_name, name), (target, inputs, tables, figures) in VIEWS.items():
    outputs = [path for one in tables for path in table(one, "../report/table.rst")]
    outputs += [path for one in figures for path in figure(one, f"../report/{one}.rst")]
    add_target(target, outputs)

    rule:
        name:
            f"draw_{module_name}_{name}"
        input:
            rows=inputs,
        output:
            outputs,
        log:
            f"{RESULTS}/logs/draw_{module_name}_{name}.log",
        # Figures take longest, and the report shows some.
        priority: int(bool(figures))
        params:
            view=[module_name, name],
            code=code_stamp("bench/views"),
        shell:
            "{BENCH} view {RESULTS} {FIGURES} {params.view} {input.rows} 2> {log}"


add_target("speed", table("headline"), table("frontier"), figure("frontier"))
