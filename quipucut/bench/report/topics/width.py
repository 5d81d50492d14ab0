"""The cut against one frame, on hierarchical circuits wide enough for the frame to grow."""

from quipucut.bench.report.analysis import ADDITIONS, Analysis, ours
from quipucut.bench.report.cells import aligned, by_cell, least_seconds, methods, statistic
from quipucut.bench.report.findings import growth
from quipucut.bench.report.panels import method_style, new_panels, share_scale
from quipucut.bench.views.columns import limits_text
from quipucut.bench.views.tables import ratio_text, seconds_text

CUTS = {"cut-frames": "cut on frames", "rec": "Rec", "multilevel": "multilevel", "auto": "auto"}


def analyse(analysis: Analysis) -> None:
    rows = analysis.rows("hierarchical_wide")
    frame = {
        "frame": least_seconds(rows, ours("frame")),
        "rank": statistic(rows, ours("frame"), "frame_rank").astype(float),
    }
    trials = aligned(by_cell(rows, ["qubits", "t"], **methods(*CUTS)), frame)
    # A median over the seeds that finished would favour the method that did not finish the others.
    cells = trials.groupby(["qubits", "t"], as_index=False).median(skipna=False)
    gains = {method: cells["frame"] / cells[method] for method in CUTS}
    for method, gain in gains.items():
        analysis.find(f"wide.least.{method}", gain[4 * cells["t"] > cells["qubits"]], "min")
        analysis.findings[f"wide.growth.{method}"] = growth(cells["t"] / 2, gain)
    times = {f"time: {title}": cells[name] for name, title in {"frame": "SF", **CUTS}.items()}
    ratios = {f"speed-up over SF: {CUTS[name]}": gain for name, gain in gains.items()}
    analysis.table(
        "hierarchical_wide",
        cells[["qubits", "t"]].assign(**{"log₂ of SF's size": cells["rank"]}, **times, **ratios),
        "Wider hierarchical circuits: one amplitude, as the median over seeds. SF is one frame, "
        "and counts as the time limit where it passes that. The next two have a frame at each "
        "leaf, and multilevel chooses its leaves. " + limits_text(rows),
        dict.fromkeys(times, seconds_text) | dict.fromkeys(ratios, ratio_text),
    )
    widths = sorted(cells["qubits"].unique())
    figure, panels = new_panels(columns=max(2, len(widths)))
    for axes, width in zip(panels, widths, strict=False):
        own = cells[cells["qubits"] == width]
        for name in ("frame", *CUTS):
            if name not in ADDITIONS:
                axes.plot(own["t"], own[name], **method_style(name))
        axes.set(title=f"{width} qubits", xlabel="T gates in each block", xticks=own["t"])
    share_scale(panels, "seconds", "time for one amplitude")
    analysis.figure("hierarchical_wide", figure)
