"""Tables and figures. They read measurements and nothing else, so they never cause one."""

from quipucut.bench.store.pieces import read_run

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
# Those that read an experiment which the configuration lacks are left out.
KNOWN = {*measurements(*SETTINGS["experiments"]), f"{RESULTS}/studies/kernel_rate.csv"}
VIEWS = {key: view for key, view in VIEWS.items() if KNOWN.issuperset(view[1])}

STORED = () if MEASURING else read_run(Path(RESULTS, "run.json"))["experiments"]
OWN_VIEWS = {}
for name in SETTINGS["experiments"]:
    if MEASURING or name in BY_DEFAULT or name in STORED:
        tables = [f"{name}_summary", f"{name}_by_cell"]
        VIEWS["summary", name] = (name, measurements(name), tables, [f"{name}_scaling"])
        OWN_VIEWS[name] = [path for one in tables for path in table(one)] + figure(f"{name}_scaling")

for (module_name, name), (target, inputs, tables, figures) in VIEWS.items():
    outputs = [path for one in tables for path in table(one, "../report/table.rst")]
    for one in figures:
        outputs += figure(one, f"../report/{'scaling' if module_name == 'summary' else one}.rst")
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
        priority: AT_ONCE
        params:
            view=[module_name, name],
            code=code_stamp("bench/views"),
        shell:
            "{BENCH} view {RESULTS} {FIGURES} {params.view} {input.rows} 2> {log}"


if ("speed", "speed") in VIEWS:
    add_target("speed", table("headline"), table("frontier"), figure("frontier"))
