#import "parts.typ": *

= The experiments' tables

#block(sticky: true)[
  Each is also a file in the run's folder `tables/`, with any further columns for our additions. A dash is a value
  that was not measured, or not published.
]

#let run-table = run-table.with(hidden: data.additions)

#for name in (
  "hierarchical_compared",
  "hierarchical_setup",
  "hierarchical_wide",
  "rct_compared",
  "rct_depth",
  "happy_compared",
  "per_path",
  "chunks",
  "end_to_end",
  "corpus",
  "corpus_queries",
  "routing",
  "cross_validation",
  "mixing_hierarchical",
  "mixing_mismatched",
  "selector",
  "cut_count",
  "calibration",
  "prediction",
  "readout",
  "scaling",
  "frame_size",
  "merges",
  "reordering",
  "bonds",
  "stn",
  "tolerance",
) { run-table(name) }
