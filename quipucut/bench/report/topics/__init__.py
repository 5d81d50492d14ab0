"""The report's topics. Each is a module here with a function `analyse(analysis)`."""

from typing import NamedTuple


class Topic(NamedTuple):
    """What a topic reads and writes, and the target of the workflow that it belongs to.

    Attributes:
        on_request: Whether it is measured only under its own target. The report is built without
            it, and shows it once its findings exist.
    """

    target: str
    experiments: tuple[str, ...] = ()
    studies: tuple[str, ...] = ()
    tables: tuple[str, ...] = ()
    figures: tuple[str, ...] = ()
    on_request: bool = False


_MECHANISMS = "schedules", "refactoring", "switching", "cut_expectation", "dask_workers"

TOPICS = {
    "headline": Topic("headline", experiments=("hierarchical", "rct", "happy"), tables=("clocks",)),
    # One for each family, so that its table is drawn as soon as its own rows exist.
    "hierarchical": Topic(
        "headline",
        experiments=("hierarchical",),
        tables=("hierarchical_compared", "hierarchical_setup"),
        figures=("wall_time_compared", "speedup_compared"),
    ),
    "rct": Topic("headline", experiments=("rct",), tables=("rct_compared",)),
    "happy": Topic(
        "headline", experiments=("happy",), tables=("happy_compared",), figures=("happy_compared",)
    ),
    "width": Topic(
        "hierarchical",
        experiments=("hierarchical_wide",),
        tables=("hierarchical_wide",),
        figures=("hierarchical_wide",),
    ),
    "depth": Topic(
        "rct", experiments=("rct_depth",), tables=("rct_depth",), figures=("rct_depth",)
    ),
    "frame_size": Topic(
        "frame_size",
        studies=("frame_growth", "reordering"),
        tables=("frame_size", "merges", "reordering"),
        figures=("frame_size",),
    ),
    "hybrid": Topic(
        "hybrid",
        experiments=("per_path", "hybrid"),
        studies=("chunks",),
        tables=("per_path", "chunks", "end_to_end"),
        figures=("qsimh_compared",),
    ),
    "corpus": Topic(
        "corpus",
        experiments=("corpus",),
        tables=(
            "corpus",
            "corpus_auto",
            "corpus_queries",
            "corpus_classes",
            "routing",
            "cross_validation",
        ),
        figures=("corpus_compared", "corpus"),
    ),
    "mixing": Topic(
        "mixing",
        experiments=("mixing",),
        tables=("mixing_hierarchical", "mixing_mismatched"),
        figures=("mixing",),
    ),
    "cost_model": Topic(
        "cost_model",
        experiments=("cost_model", "corpus", "rct", "mixing"),
        studies=("calibration", "leaf_cost", "readout", "batch", "threads", "overhead", "choice"),
        tables=("cost_checks", "calibration", "prediction", "readout", "scaling"),
        figures=("prediction",),
    ),
    "selector": Topic(
        "cost_model",
        studies=("selector", "cut_count"),
        tables=("selector", "cut_count"),
        figures=("selector_gain", "selector"),
    ),
    "tolerance": Topic(
        "tolerance", studies=("tolerance",), tables=("tolerance",), figures=("tolerance",)
    ),
    "bonds": Topic(
        "stn",
        experiments=("stn",),
        studies=("bonds",),
        tables=("bonds", "stn"),
        figures=("bonds",),
    ),
    "mechanisms": Topic("mechanisms", studies=_MECHANISMS, tables=_MECHANISMS, on_request=True),
}
