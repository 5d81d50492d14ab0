#import "parts.typ": *

= The experiments

#experiment([Hierarchical circuits: the cut against one frame], "hierarchical", ("hierarchical_compared",))[
  The paper's largest speed-ups come from the growth of its single frame, whose time rises
  #published("frame-growth") with every two T gates in each block. Ours rises #measured("frame-growth"). It is
  an array that on 16 qubits never has more than $2^16$ entries, and at $t = 6$ it takes
  #beside("frame-time"). Rec's speed-up over it runs from #measured("frame-least") to
  #measured("frame-most"), and that of `multilevel` from #with-variant("frame-least") to
  #with-variant("frame-most").

  #run-figure("wall_time_compared")[
    Time on 16 qubits. The left panel is the paper's Figure 1, redrawn from its numbers. Marks are
    means, and bars span all circuits.
  ]
]

#experiment([The same on wider circuits], "width", ("hierarchical_wide",))[
  One frame grows with all the T gates, and a leaf's only with its own. We add circuits of 24 and 28
  qubits, where one frame has room to grow. Every two T gates in each block multiply Rec's speed-up by
  #measured("frame-wide-growth"), against #published("frame-wide-growth") in the paper's table. With more T
  gates than qubits, the least speed-up is #measured("frame-wide-least"), where the paper has
  #published("frame-wide-least") on 16 qubits.

  #run-figure("hierarchical_wide")[
    One frame and the cuts, as medians over seeds. A frame that passes the time limit counts as the limit.
  ]
]

#experiment([Hierarchical circuits: the cut against qsim], "hierarchical", ("hierarchical_compared", "hierarchical_setup"))[
  `multilevel` beats qsim on #measured("qsim-wins") of the circuits. Its speed-up runs from
  #measured("qsim-least") to #measured("qsim-most") (published: #published("qsim-least") to
  #published("qsim-most")), with a median of #measured("qsim-median"). Rec's median is
  #with-variant("qsim-median"). Each crossing gate divides Rec's speed-up by #beside("per-crossing"). Our
  paths share their leaves' work.
  #if claim("qsim-time").setup_verdict != "not measured" [
    With set-up included on both sides, as in the paper, qsim takes #with-setup("qsim-time") instead of
    #measured("qsim-time"), and the median speed-up of `multilevel` is #with-setup("qsim-median").
  ]

  #run-figure("speedup_compared")[
    Speed-up over qsim in each cell, against `d_top` + `d_mid`. The left panel is the paper's Figure 2, redrawn. Here and
    below, a dashed line at 1× is a tie.
  ]
]

#experiment([Random Clifford+T circuits], ("depth", "rct"), ("rct_compared", "rct_depth"))[
  The paper's cut finishes three of its nine random cells. At the fitted depth, the speed-ups of
  `multilevel` over qsim on those three are #measured("rct-12-5"), #measured("rct-12-10") and
  #measured("rct-16-5") (published: #published("rct-12-5"), #published("rct-12-10") and
  #published("rct-16-5")). Rec's are #with-variant("rct-12-5"), #with-variant("rct-12-10") and
  #with-variant("rct-16-5"). The paper expects qsim to win once more gates cross than half the qubits. Over
  all depths it wins #measured("crossover") of such cells against `multilevel`, and
  #with-variant("crossover") against Rec. Of the paper's nine cells, `multilevel` leaves
  #measured("rct-multilevel-unfinished") unfinished, and one frame #measured("rct-frame-unfinished").

  #run-figure("rct_depth")[
    Speed-up over qsim against depth, as the median over seeds. The dotted line is the fitted depth.
    A call that passes the time limit counts as the limit.
  ]
]

#experiment([HaPPY circuits], "happy", ("happy_compared",))[
  Each peer gets the fastest of its methods that gives a right amplitude. `adaptive` is
  #faster("happy.aer.all.adaptive") Aer, with a mean speed-up of #beside("happy-aer-mean"), and
  #faster("happy.maestro.all.adaptive") Maestro, with #beside("happy-maestro-mean"). On 29 qubits its speed-up
  over Aer is #beside("happy-aer-29"). From 13 qubits on it runs #measured("happy-frames") of the cells on one
  frame, with no cut.

  #run-figure("happy_compared")[Mean speed-up at each width, beside the paper's Table 6.]
]

#experiment([The path sum against qsimh], "hybrid", ("per_path", "chunks", "end_to_end"))[
  qsimh also sums over the paths of a cut, with a state vector on each side. Given the same cut, with eight
  gates across it, `cut` is #faster("per_path.cut") qsimh, at #beside("per-path"). That measures more than the
  kind of leaf: we share the work that paths have in common, and qsimh resumes from one checkpoint. When
  `adaptive` is free to choose, and need not cut at all, its speed-up runs from #measured("qsimh-least") to
  #measured("qsimh-most"), with a mean of #beside("qsimh-mean").

  #run-figure("qsimh_compared")[
    One mark for each circuit. Left: HaPPY circuits of 21 qubits. Right: three families.
  ]
]

#experiment([The corpus], "corpus", ("corpus", "corpus_queries", "routing", "cross_validation"))[
  Each circuit is asked for one amplitude and for #setting("corpus", "shots") shots, and so counts twice; the
  paper does not say how it counts. `adaptive` beats qsim on #measured("corpus-qsim-wins") of the queries that
  qsim finishes (published: #published("corpus-qsim-wins")), with a mean speed-up of
  #beside("corpus-qsim-mean"). Up to 32 qubits it runs #measured("routing-frame") of the amplitudes on one
  frame, #measured("routing-dense") on a state vector and #measured("routing-mps") on an MPS (published:
  #published("routing-frame"), #published("routing-dense") and #published("routing-mps")). Maestro gets the
  faster of its two methods on each cell. After a peer fails, it skips the larger cells of that series.

  #run-figure("corpus_compared")[
    `adaptive` against five baselines, beside the paper's Table 5. Speed-ups are over the queries that
    both sides finished, and wins over those that the baseline finished. The dashed lines are ties.
  ]
]

#experiment([Mixing backends], "mixing", ("mixing_hierarchical", "mixing_mismatched"))[
  The paper finds two backends in one run on #published("mixing-hierarchical") of its wider
  hierarchical circuits, and on #published("mixing-mismatched") of those whose halves suit different backends. Here
  `adaptive` mixes them on #measured("mixing-hierarchical") and #measured("mixing-mismatched"). It
  mixes only where it cuts, and cuts only where no single backend is cheaper, so these shares
  depend on how fast the single backends are. Our hierarchical blocks also have equal widths and
  T-counts, which gives their leaves little reason to differ.

  #run-figure("mixing")[What `adaptive` does with each suite.]
]

#experiment([The selector], "selector", ("selector",))[
  The selector prices many partitions, where plain KL takes the one with the fewest crossing gates. Both
  then choose which gates to slice and which to inline. The mean gain is #beside("selector-predicted") as
  predicted, #measured("selector-measured") as measured, and #measured("selector-total") with both searches
  counted. On the best circuit that last figure is #found("selection.total.max"). Here the search runs in full and must
  choose a partition. `adaptive` normally cuts it short, or does not cut at all.

  #run-figure("selector_gain")[The selector's gain on each circuit of the suite.]
]

#experiment([Inlining, and counting crossing gates], "selector", ("selector", "cut_count"))[
  Where it can be run in full, slicing every gate takes a mean of #found("inlining.measured.geomean") the time
  of slicing some and inlining the rest. On the paper's hardest random circuits the predicted factor reaches
  #beside("slice-all"). The paper also says that fewer crossing gates can mean a slower cut. Among the even
  partitions of a circuit, we find such a pair on #out-of("cut_count.inverted") circuits.

  #run-figure("selector")[
    Left: each circuit of the suite. A sum too long to run is timed on its first paths and scaled up. Right:
    one mark for each partition.
  ]
]

#experiment([The cost model], "cost_model", ("calibration", "prediction", "readout", "scaling"))[
  Of the runs of the paper's methods that take over 1~ms, #found("prediction.close.paper", unit: "share") are
  predicted within a factor of 3. Only finished runs count, and the limit here is
  #setting("cost_model", "timeout")~s. Reading one amplitude directly, and not from the whole vector, gains
  #beside("readout-gain"). A second thread speeds up a path sum by at least #measured("linear-scaling"). Our units
  of work are entries of an array, where the paper's are operations on a tableau, so the two models' constants
  correspond only loosely.

  #run-figure("prediction")[Predicted against measured time, for each method and circuit.]
]

#experiment([The size of a frame], "frame_size", ("frame_size", "merges", "reordering"))[
  To compare our array with the paper's list, we count its non-zero entries after each rotation. On random
  circuits the peak is a mean of #measured("frame-sizes") the published one. The paper's bound on the size
  holds on #measured("epoch-bound") of the circuits. A rotation makes two candidates of each element, and a
  candidate _merges_ if its place is taken. That count depends on the basis in which a frame is kept, so we
  give it without a verdict.

  #run-figure("frame_size")[
    Mean peak size of a frame. The left panel is the paper's Figure 3, redrawn. Dotted lines mark $2^n$ for $n$ qubits.
  ]
]

#experiment([Frames and stabilizer tensor networks], "bonds", ("bonds", "stn"))[
  A stabilizer tensor network (STN) keeps an MPS behind a Clifford tableau. Its largest matrix has fewer
  entries than the frame on #found("bonds.smaller.tableau_bond", unit: "share") of our circuits, and that of a
  plain MPS on #found("bonds.smaller.plain_bond", unit: "share").
  #if has("stn-least") [
    With few T gates, `adaptive` runs at #measured("stn-least") to #measured("stn-most") the speed of the
    public STN program (published: #published("stn-least") to #published("stn-most")).
  ] else [This run has no times for the public STN program.]
  The author's C++ port of STN is not available, so our `mps` backend stands in for it.

  #run-figure("bonds")[
    Frame size against bond dimension, for each circuit. Below the dashed line a matrix of the MPS has
    fewer entries than the frame.
  ]
]

#experiment([With a tolerance], "tolerance", ("tolerance",))[
  The paper lets `mps` drop small singular values and `rank` drop terms of high weight, but does not measure
  either. Here each answer comes with a bound on its error, and #out-of("tolerance.within") pass their check
  against it. The median speed-up over the exact run is #found("tolerance.gain.median"), and the greatest is
  #found("tolerance.gain.max").

  #run-figure("tolerance")[
    Left: each run's error against its bound. Right: the gain in time, where the exact run finished.
  ]
]
