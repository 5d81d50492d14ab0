#import "parts.typ": *

// The reproduction shows the paper's methods alone.
#let run-table = run-table.with(hidden: data.additions)

= The three circuit families

Times are medians of warm calls, from a simulator's own circuit object to the number, unless they
are marked as from the text. Ours include planning. qsim is called directly, without Cirq's
translation, and takes #measured("qsim-time") on a hierarchical circuit where the paper reports
#published("qsim-time"). Our whole-circuit frame is a compiled array, and takes
#measured("frame-time") at $t = 6$ where the paper reports #published("frame-time"). Every ratio to
these two baselines should be read with that in mind.

The paper's times include setting up.
#if claim("qsim-time").setup_verdict == "not measured" [
  This run has no times for qsim's public Cirq call, which is the nearest to that.
] else [
  Timed that way, through its public Cirq call, qsim takes #with-setup("qsim-time"), and the
  multilevel cut's median speed-up, with our own set-up included, is #with-setup("qsim-median").
]
Each claim against qsim shows that figure where it was measured. The direct call decides the verdict,
since a slower baseline would favour the claim.

== Hierarchical circuits

#run-table("hierarchical_compared", size: 7.2pt)
#run-table("hierarchical_setup")
#run-figure("wall_time_compared")[
  Time on hierarchical circuits, beside the paper's Figure 1, redrawn from its numbers. Marks are
  means, and bars span all circuits.
]
#run-figure("speedup_compared")[
  Speed-up over qsim for each hierarchical cell, beside the paper's Figure 2, redrawn. The dashed
  line is a tie.
]

A frame on 16 qubits has at most $2^16$ entries, which a compiled loop gets through about as fast as
a cut can be planned. The paper's effect is that one frame grows with all the T gates and a leaf's
only with its own. It needs wider circuits to show.

#run-table("hierarchical_wide")
#run-figure("hierarchical_wide")[One frame and the cuts on wider hierarchical circuits.]

== Random Clifford+T circuits

The time of a cut doubles with each crossing gate, so it follows the depth, which the paper does not
give. We fit the depth to the paper's counts of gates, and not to its times. On 16 qubits with 5 T
gates it has 10 across a random cut and 54 from the first of those on, which suggest three Cliffords
a qubit, and about 8 across its own cut, which suggests five. Four fits best. With 20 T gates it has
20 to 30 across the cut, which takes twelve. It has no count for
10 T gates, but on 12 qubits its cut is no slower there than with 5, so we keep four.

#run-table("rct_compared", size: 7.5pt)
#run-table("rct_depth")
#run-figure("rct_depth")[
  Speed-up over qsim against depth, as the median over seeds. The dotted line is the fitted depth,
  and the dashed one a tie. A call that passes the time limit counts as the limit.
]

== HaPPY circuits

#run-table("happy_compared")

== Against each peer

The paper runs quimb as a matrix product state (MPS), which is slow on scrambled circuits. quimb can
also contract a circuit as a general tensor network, so both ways are shown.

#run-table("clocks")

= Frame size

Our frame is an array over the span of the rotations' $X$ parts. To compare it with the paper's list
of elements, we count its non-zero entries after each rotation. A rotation that is not diagonal on
the frame makes two candidates of each element, and a candidate merges if its index is taken. That
count depends on the basis in which a frame is kept, so ours need not match the author's.

#run-figure("frame_size")[
  Mean peak frame size on random Clifford+T circuits, beside the paper's Figure 3, redrawn. Dotted
  lines mark $2^n$.
]
#run-table("frame_size")
#run-table("merges")
#run-table("reordering")

= The path sum against qsimh

Both simulators get the same cut, with eight gates across it. Ours has a frame on each side, and
shares the work that paths have in common; qsimh resumes from a checkpoint
half way through the cut gates. The ratio therefore measures more than the kind of leaf.

#run-table("per_path")
#run-table("chunks")
#run-table("end_to_end")

= The corpus

Each cell is asked for one amplitude that is known not to be zero, and for
#setting("corpus", "shots") shots. The table of workloads gives each class's time limit. After a peer fails,
larger cells of that series are skipped for it. A cell counts against a peer as unfinished only if
we answered within the peer's limit. Maestro is given the faster of its two methods on
each cell, and the other is stopped once it is far behind.

#run-table("corpus")
#run-table("corpus_queries")
#run-table("routing")
#run-table("cross_validation")

= Mixing backends

The paper finds two backends in one run on #published("mixing-hierarchical") of its wider
hierarchical circuits, and on #published("mixing-mismatched") of those with unlike halves. Here
`adaptive` mixes them on #measured("mixing-hierarchical") and #measured("mixing-mismatched"). A
selector mixes only where it cuts, and cuts only where no single backend is cheaper, so these shares
depend on how fast the single backends are. Our hierarchical blocks also have equal widths and
T-counts, which gives their leaves little reason to differ.

#run-table("mixing_hierarchical")
#run-table("mixing_mismatched")

= The cost model

Our units of work are entries of an array, where the paper's are operations on a tableau, so the
constants' ratios correspond only loosely. Predictions are judged on runs that finished; a method
that predicts more than twice the limit of #setting("cost_model", "timeout")~s is not tried.

#run-table("calibration")
#run-figure("prediction")[Predicted against measured time, for each method and cell above 1 ms.]
#run-table("prediction")
#run-table("readout")
#run-table("scaling")

== Partitions and slices

The paper predicts what its selector gains over plain Kernighan–Lin (KL), and what inlining gains
over slicing every gate, and leaves both unmeasured. The predicted mean gain of the selector is
#measured("selector-predicted") here, and the measured one #measured("selector-measured"), with the
search itself left out. For this experiment the search runs in full and must choose a partition;
`adaptive` normally cuts it short, or does not cut at all.

#run-table("selector")
#run-figure("selector")[
  Left: each circuit of the suite. Right: each partition in the next table, with one mark for each
  circuit.
]
#run-table("cut_count")

= With a tolerance

Every other experiment is exact. The paper also lets `mps` drop small singular values and `rank`
drop terms of high weight, but does not measure either. Here an answer is wrong if its error passes
the bound that came with it.

#run-table("tolerance")
#run-figure("tolerance")[
  Left: each run's error against its bound. Right: the gain in time, where the exact run finished.
]

= Frames and bonds

#run-figure("bonds")[
  Frame size against bond dimension, for each circuit. Below the dashed line a matrix of the MPS has
  fewer entries than the frame.
]
#run-table("bonds")
#run-table("stn")
