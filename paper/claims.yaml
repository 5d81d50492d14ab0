# The quantitative claims of H. J. García, "Adaptive Multi-Backend Simulation of Near-Clifford Quantum
# Circuits via Spatial Stabilizer-Frame Partitioning", in our own words. docs/experiments.md has the
# rule that turns a measurement into a verdict, and quipucut/bench/report/claims.py the fields.
version: 1
claims:
  - id: frame-least
    where: Table 3
    claim: "Hierarchical: least speed-up of Rec over the whole-circuit frame"
    published: 92
    unit: ratio
    rule: more
    neutral: 1
    finding: "hierarchical.frame.min.{method}"
    method: rec
    variant: multilevel
    note: "Our frame is a compiled array, where the paper's is a list."
  - id: frame-most
    where: Table 3
    claim: "Hierarchical: greatest speed-up of Rec over the whole-circuit frame"
    published: 17645
    unit: ratio
    rule: more
    neutral: 1
    finding: "hierarchical.frame.max.{method}"
    method: rec
    variant: multilevel
    note: "Our frame is a compiled array, where the paper's is a list."
  - id: frame-wide-least
    where: Table 3
    claim: "Hierarchical, 24 and 28 qubits, more T gates than qubits: least speed-up of Rec over the whole-circuit frame"
    published: 2234
    unit: ratio
    rule: more
    neutral: 1
    finding: "wide.least.{method}"
    method: rec
    variant: multilevel
    note: "The published figure is for the like cells on 16 qubits, those with t = 6."
  - id: frame-wide-growth
    where: Table 3
    claim: "Hierarchical, 24 and 28 qubits, all t: growth of that speed-up when t rises by 2"
    published: 5.08
    unit: ratio
    rule: more
    neutral: 1
    finding: "wide.growth.{method}"
    method: rec
    variant: multilevel
    note: "The published figure is fitted to the column SF/Rec."
  - id: qsim-least
    where: Table 3
    claim: "Hierarchical: least speed-up of multilevel over qsim"
    published: 1.29
    unit: ratio
    rule: more
    neutral: 1
    finding: "hierarchical.qsim.min.{method}"
    method: multilevel
    variant: rec
    setup: "setup.hierarchical.qsim.min.{method}"
  - id: qsim-median
    where: Table 3
    claim: "Hierarchical: median speed-up of multilevel over qsim"
    published: 5
    unit: ratio
    rule: more
    neutral: 1
    finding: "hierarchical.qsim.median.{method}"
    method: multilevel
    variant: rec
    setup: "setup.hierarchical.qsim.median.{method}"
  - id: qsim-most
    where: Table 3
    claim: "Hierarchical: greatest speed-up of multilevel over qsim"
    published: 47.85
    unit: ratio
    rule: more
    neutral: 1
    finding: "hierarchical.qsim.max.{method}"
    method: multilevel
    variant: rec
    setup: "setup.hierarchical.qsim.max.{method}"
  - id: qsim-wins
    where: Figure 2
    claim: "Hierarchical: circuits on which multilevel beats qsim"
    published: 1
    unit: share
    rule: more
    neutral: 0.5
    finding: "hierarchical.wins.{method}"
    method: multilevel
    variant: rec
    setup: "setup.hierarchical.wins.{method}"
  - id: per-crossing
    where: Figure 2
    claim: "Hierarchical: factor of speed-up lost for each further crossing gate"
    published: 2
    unit: ratio
    rule: about
    finding: "hierarchical.per_crossing.{method}"
    method: rec
    variant: multilevel
    ours_better: lower
    note: "Our paths share their leaves' work."
  - id: frame-growth
    where: Figure 1
    claim: "Hierarchical: growth of the whole-circuit frame's time when t rises by 2"
    published: 30
    unit: ratio
    rule: more
    neutral: 1
    finding: "hierarchical.growth.frame"
  - id: cut-growth
    where: Figure 1
    claim: "Hierarchical: growth of the single-level cut's time when t rises by 2"
    published: 10
    unit: ratio
    rule: more
    neutral: 1
    finding: "hierarchical.growth.cut-frames"
    ours_better: lower
  - id: frame-time
    where: Table 3
    claim: "Hierarchical: the whole-circuit frame's time at t = 6"
    published: 61
    unit: seconds
    rule: about
    finding: "hierarchical.seconds.frame"
    incomparable: hardware
  - id: qsim-time
    where: Table 3
    claim: "Hierarchical: qsim's median time"
    published: 0.034
    unit: seconds
    rule: about
    finding: "hierarchical.seconds.qsim"
    incomparable: hardware
    setup: "setup.hierarchical.seconds.qsim"
  - id: agreement
    where: Table 3
    claim: "Hierarchical: largest gap between simulators on the all-zeros amplitude"
    published: 1.0e-05
    unit: number
    rule: less
    finding: "hierarchical.disagreement"
  - id: rct-12-5
    where: Table 4
    claim: "RCT, 12 qubits, 5 T gates: speed-up of multilevel over qsim"
    published: 1.85
    unit: ratio
    rule: more
    neutral: 1
    finding: "rct.12.5.{method}"
    method: multilevel
    note: "The median over seeds at the fitted depth."
    variant: multilevel-frames
    setup: "setup.rct.12.5.{method}"
  - id: rct-12-10
    where: Table 4
    claim: "RCT, 12 qubits, 10 T gates: speed-up of multilevel over qsim"
    published: 5.41
    unit: ratio
    rule: more
    neutral: 1
    finding: "rct.12.10.{method}"
    method: multilevel
    note: "The median over seeds at the fitted depth."
    variant: multilevel-frames
    setup: "setup.rct.12.10.{method}"
  - id: rct-16-5
    where: Table 4
    claim: "RCT, 16 qubits, 5 T gates: speed-up of multilevel over qsim"
    published: 0.75
    unit: ratio
    rule: about
    finding: "rct.16.5.{method}"
    method: multilevel
    note: "The median over seeds at the fitted depth."
    variant: multilevel-frames
    ours_better: higher
    setup: "setup.rct.16.5.{method}"
  - id: rct-multilevel-unfinished
    where: Table 4
    claim: "RCT: cells that multilevel does not finish"
    published: 0.6666
    unit: share
    rule: more
    neutral: 0
    finding: "rct.unfinished.{method}"
    method: multilevel
    variant: multilevel-frames
    ours_better: lower
  - id: rct-frame-unfinished
    where: Table 4
    claim: "RCT: cells that the whole-circuit frame does not finish"
    published: 0.6666
    unit: share
    rule: more
    neutral: 0
    finding: "rct.unfinished.frame"
  - id: rct-qsim-finished
    where: Table 4
    claim: "RCT: cells that qsim finishes"
    published: 1
    unit: share
    rule: more
    finding: "rct.finished.qsim"
  - id: crossover
    where: Section 6.2
    claim: "RCT: cells with over n/2 crossing gates on which qsim beats multilevel"
    published: 1
    unit: share
    rule: more
    neutral: 0.5
    finding: "rct.crossover.{method}"
    method: multilevel
    variant: multilevel-frames
    note: "Over all depths of the sweep. Our paths share their leaves' work."
    ours_better: lower
    setup: "setup.rct.crossover.{method}"
  - id: never-worse
    where: Section 4
    claim: "Never worse than dense: adaptive's worst time over (1.5 × dense's + 1 ms)"
    published: 1
    unit: ratio
    rule: less
    finding: "dense_promise.{method}"
    method: adaptive
    note: "The paper's statement is asymptotic; the allowance is ours."
  - id: per-path
    where: Section 5
    claim: "Speed-up of cut over qsimh on the same 256 paths"
    published: 79
    unit: ratio
    rule: more
    neutral: 1
    finding: "per_path.{method}"
    method: cut
  - id: per-path-ours
    where: Section 5
    claim: "Time of cut for those 256 paths"
    published: 0.0023
    unit: seconds
    rule: less
    finding: "per_path.seconds.cut"
    incomparable: hardware
  - id: per-path-qsimh
    where: Section 5
    claim: "Time of qsimh for those 256 paths"
    published: 0.185
    unit: seconds
    rule: about
    finding: "per_path.seconds.qsimh"
    incomparable: hardware
  - id: chunks
    where: Section 5
    claim: "Largest relative error of a path sum added up from chunks, ours or qsimh's"
    published: 1.0e-05
    unit: number
    rule: less
    finding: "chunks.error"
    note: "The paper gives no figure here; this is its tolerance elsewhere."
  - id: qsimh-least
    where: Section 5
    claim: "End to end: least speed-up of adaptive over qsimh"
    published: 69
    unit: ratio
    rule: more
    neutral: 1
    finding: "end_to_end.min.{method}"
    method: adaptive
  - id: qsimh-mean
    where: Section 5
    claim: "End to end: mean speed-up of adaptive over qsimh"
    published: 346
    unit: ratio
    rule: more
    neutral: 1
    finding: "end_to_end.geomean.{method}"
    method: adaptive
  - id: qsimh-most
    where: Section 5
    claim: "End to end: greatest speed-up of adaptive over qsimh"
    published: 1156
    unit: ratio
    rule: more
    neutral: 1
    finding: "end_to_end.max.{method}"
    method: adaptive
    note: "The paper does not list its circuits."
  - id: linear-scaling
    where: Section 8
    claim: "Paths scale linearly with workers: least speed-up from a second thread"
    published: 2
    unit: ratio
    rule: more
    neutral: 1
    finding: "threads.worst"
    note: "The paper predicts it."
  - id: corpus-aer-wins
    where: Table 5
    claim: "Corpus: win rate of adaptive against Aer"
    published: 0.974
    unit: share
    rule: more
    neutral: 0.5
    finding: "corpus.Aer.wins.{method}"
    method: adaptive
  - id: corpus-aer-mean
    where: Table 5
    claim: "Corpus: mean speed-up of adaptive over Aer"
    published: 18.3
    unit: ratio
    rule: more
    neutral: 1
    finding: "corpus.Aer.speedup.{method}"
    method: adaptive
  - id: corpus-aer-unfinished
    where: Table 5
    claim: "Corpus: queries that adaptive finishes and Aer does not"
    published: 90
    unit: count
    rule: more
    neutral: 0
    finding: "corpus.Aer.unfinished.{method}"
    method: adaptive
  - id: corpus-nwqsim-wins
    where: Table 5
    claim: "Corpus: win rate of adaptive against NWQ-Sim"
    published: 0.777
    unit: share
    rule: more
    neutral: 0.5
    finding: "corpus.NWQ-Sim.wins.{method}"
    method: adaptive
  - id: corpus-nwqsim-mean
    where: Table 5
    claim: "Corpus: mean speed-up of adaptive over NWQ-Sim"
    published: 3.8
    unit: ratio
    rule: more
    neutral: 1
    finding: "corpus.NWQ-Sim.speedup.{method}"
    method: adaptive
  - id: corpus-nwqsim-unfinished
    where: Table 5
    claim: "Corpus: queries that adaptive finishes and NWQ-Sim does not"
    published: 127
    unit: count
    rule: more
    neutral: 0
    finding: "corpus.NWQ-Sim.unfinished.{method}"
    method: adaptive
  - id: corpus-qsim-wins
    where: Table 5
    claim: "Corpus: win rate of adaptive against qsim"
    published: 0.56
    unit: share
    rule: more
    neutral: 0.5
    finding: "corpus.qsim.wins.{method}"
    method: adaptive
  - id: corpus-qsim-mean
    where: Table 5
    claim: "Corpus: mean speed-up of adaptive over qsim"
    published: 2.2
    unit: ratio
    rule: more
    neutral: 1
    finding: "corpus.qsim.speedup.{method}"
    method: adaptive
  - id: corpus-qsim-unfinished
    where: Table 5
    claim: "Corpus: queries that adaptive finishes and qsim does not"
    published: 2
    unit: count
    rule: more
    neutral: 0
    finding: "corpus.qsim.unfinished.{method}"
    method: adaptive
  - id: corpus-quimb-wins
    where: Table 5
    claim: "Corpus: win rate of adaptive against quimb"
    published: 0.944
    unit: share
    rule: more
    neutral: 0.5
    finding: "corpus.quimb.wins.{method}"
    method: adaptive
  - id: corpus-quimb-mean
    where: Table 5
    claim: "Corpus: mean speed-up of adaptive over quimb"
    published: 94
    unit: ratio
    rule: more
    neutral: 1
    finding: "corpus.quimb.speedup.{method}"
    method: adaptive
  - id: corpus-quimb-unfinished
    where: Table 5
    claim: "Corpus: queries that adaptive finishes and quimb does not"
    published: 481
    unit: count
    rule: more
    neutral: 0
    finding: "corpus.quimb.unfinished.{method}"
    method: adaptive
  - id: corpus-maestro-wins
    where: Table 5
    claim: "Corpus: win rate of adaptive against Maestro"
    published: 0.734
    unit: share
    rule: more
    neutral: 0.5
    finding: "corpus.Maestro.wins.{method}"
    method: adaptive
  - id: corpus-maestro-mean
    where: Table 5
    claim: "Corpus: mean speed-up of adaptive over Maestro"
    published: 3.6
    unit: ratio
    rule: more
    neutral: 1
    finding: "corpus.Maestro.speedup.{method}"
    method: adaptive
  - id: corpus-maestro-unfinished
    where: Table 5
    claim: "Corpus: queries that adaptive finishes and Maestro does not"
    published: 73
    unit: count
    rule: more
    neutral: 0
    finding: "corpus.Maestro.unfinished.{method}"
    method: adaptive
  - id: routing-finished
    where: Section 6.3
    claim: "Corpus, up to 32 qubits: cells that adaptive finishes"
    published: 0.7877
    unit: share
    rule: more
    neutral: 0.5
    finding: "routing.finished.{method}"
    method: adaptive
  - id: routing-frame
    where: Section 6.3
    claim: "Corpus, up to 32 qubits: cells that adaptive runs whole on frame"
    published: 0.4862
    unit: share
    rule: about
    finding: "routing.frame.adaptive"
  - id: routing-dense
    where: Section 6.3
    claim: "Corpus, up to 32 qubits: cells that adaptive runs whole on dense"
    published: 0.3917
    unit: share
    rule: about
    finding: "routing.dense.adaptive"
  - id: routing-mps
    where: Section 6.3
    claim: "Corpus, up to 32 qubits: cells that adaptive runs whole on mps"
    published: 0.1221
    unit: share
    rule: about
    finding: "routing.mps.adaptive"
  - id: routing-rank
    where: Section 6.3
    claim: "Corpus, up to 32 qubits: cells that adaptive runs whole on rank"
    published: 0
    unit: share
    rule: less
    neutral: 0.5
    finding: "routing.rank.adaptive"
  - id: routing-mixed
    where: Section 6.3
    claim: "Corpus, up to 32 qubits: cells on which adaptive mixes backends"
    published: 0
    unit: share
    rule: less
    neutral: 0.5
    finding: "routing.mixed.adaptive"
  - id: mixing-hierarchical
    where: Section 6.3
    claim: "Hierarchical, 16 to 32 qubits: circuits on which adaptive mixes backends"
    published: 0.193
    unit: share
    rule: more
    neutral: 0
    finding: "mixing_hierarchical.mixed.adaptive"
    note: "Our four blocks have the same width and T-count."
  - id: mixing-mismatched
    where: Section 6.3
    claim: "Unlike halves, 36 to 44 qubits: circuits on which adaptive mixes backends"
    published: 0.93
    unit: share
    rule: more
    neutral: 0
    finding: "mixing_mismatched.mixed.adaptive"
  - id: mixing-finished
    where: Section 6.3
    claim: "Two halves, 36 to 44 qubits: circuits that adaptive finishes"
    published: 0.9904
    unit: share
    rule: more
    neutral: 0.5
    finding: "mixing_mismatched.finished.{method}"
    method: adaptive
    note: "The paper allows 600 s. Our limit is in the table of workloads."
  - id: pilot-budget
    where: Section 6.3
    claim: "Timeouts that a fixed work budget for the pilot turned into answers"
    published: 0.9091
    unit: share
    rule: more
    note: "It compares two versions of the author's program."
  - id: happy-aer-mean
    where: Table 6
    claim: "HaPPY: mean speed-up of adaptive over Aer's best method"
    published: 376
    unit: ratio
    rule: more
    neutral: 1
    finding: "happy.aer.all.{method}"
    method: adaptive
  - id: happy-aer-wins
    where: Table 6
    claim: "HaPPY: cells on which adaptive beats Aer's best method"
    published: 1
    unit: share
    rule: more
    neutral: 0.5
    finding: "happy.aer.wins.{method}"
    method: adaptive
  - id: happy-maestro-mean
    where: Table 6
    claim: "HaPPY: mean speed-up of adaptive over Maestro"
    published: 27.7
    unit: ratio
    rule: more
    neutral: 1
    finding: "happy.maestro.all.{method}"
    method: adaptive
  - id: happy-maestro-wins
    where: Table 6
    claim: "HaPPY: cells on which adaptive beats Maestro"
    published: 0.8636
    unit: share
    rule: more
    neutral: 0.5
    finding: "happy.maestro.wins.{method}"
    method: adaptive
  - id: happy-aer-5
    where: Table 6
    claim: "HaPPY, 5 qubits: mean speed-up of adaptive over Aer"
    published: 195
    unit: ratio
    rule: more
    neutral: 1
    finding: "happy.aer.5.{method}"
    method: adaptive
  - id: happy-maestro-5
    where: Table 6
    claim: "HaPPY, 5 qubits: mean speed-up of adaptive over Maestro"
    published: 4.1
    unit: ratio
    rule: more
    neutral: 1
    finding: "happy.maestro.5.{method}"
    method: adaptive
  - id: happy-aer-9
    where: Table 6
    claim: "HaPPY, 9 qubits: mean speed-up of adaptive over Aer"
    published: 37
    unit: ratio
    rule: more
    neutral: 1
    finding: "happy.aer.9.{method}"
    method: adaptive
  - id: happy-maestro-9
    where: Table 6
    claim: "HaPPY, 9 qubits: mean speed-up of adaptive over Maestro"
    published: 1.8
    unit: ratio
    rule: more
    neutral: 1
    finding: "happy.maestro.9.{method}"
    method: adaptive
  - id: happy-aer-13
    where: Table 6
    claim: "HaPPY, 13 qubits: mean speed-up of adaptive over Aer"
    published: 6.4
    unit: ratio
    rule: more
    neutral: 1
    finding: "happy.aer.13.{method}"
    method: adaptive
  - id: happy-maestro-13
    where: Table 6
    claim: "HaPPY, 13 qubits: mean speed-up of adaptive over Maestro (a loss)"
    published: 0.3
    unit: ratio
    rule: about
    finding: "happy.maestro.13.{method}"
    method: adaptive
    ours_better: higher
  - id: happy-aer-17
    where: Table 6
    claim: "HaPPY, 17 qubits: mean speed-up of adaptive over Aer"
    published: 32
    unit: ratio
    rule: more
    neutral: 1
    finding: "happy.aer.17.{method}"
    method: adaptive
  - id: happy-maestro-17
    where: Table 6
    claim: "HaPPY, 17 qubits: mean speed-up of adaptive over Maestro"
    published: 4
    unit: ratio
    rule: more
    neutral: 1
    finding: "happy.maestro.17.{method}"
    method: adaptive
  - id: happy-aer-21
    where: Table 6
    claim: "HaPPY, 21 qubits: mean speed-up of adaptive over Aer"
    published: 304
    unit: ratio
    rule: more
    neutral: 1
    finding: "happy.aer.21.{method}"
    method: adaptive
  - id: happy-maestro-21
    where: Table 6
    claim: "HaPPY, 21 qubits: mean speed-up of adaptive over Maestro"
    published: 7.5
    unit: ratio
    rule: more
    neutral: 1
    finding: "happy.maestro.21.{method}"
    method: adaptive
  - id: happy-aer-25
    where: Table 6
    claim: "HaPPY, 25 qubits: mean speed-up of adaptive over Aer"
    published: 2865
    unit: ratio
    rule: more
    neutral: 1
    finding: "happy.aer.25.{method}"
    method: adaptive
  - id: happy-maestro-25
    where: Table 6
    claim: "HaPPY, 25 qubits: mean speed-up of adaptive over Maestro"
    published: 1496
    unit: ratio
    rule: more
    neutral: 1
    finding: "happy.maestro.25.{method}"
    method: adaptive
  - id: happy-aer-29
    where: Table 6
    claim: "HaPPY, 29 qubits: mean speed-up of adaptive over Aer"
    published: 36595
    unit: ratio
    rule: more
    neutral: 1
    finding: "happy.aer.29.{method}"
    method: adaptive
  - id: happy-maestro-29
    where: Table 6
    claim: "HaPPY, 29 qubits: mean speed-up of adaptive over Maestro"
    published: 2496
    unit: ratio
    rule: more
    neutral: 1
    finding: "happy.maestro.29.{method}"
    method: adaptive
  - id: happy-frames
    where: Section 6.3
    claim: "HaPPY, 13 qubits and more: cells that adaptive runs whole on frame"
    published: 1
    unit: share
    rule: more
    neutral: 0.5
    finding: "happy.frames.adaptive"
  - id: validation-amplitude
    where: Section 6.3
    claim: "One cell a class: largest gap to the amplitude of Aer, Maestro or NWQ-Sim"
    published: 1.0e-08
    unit: number
    rule: less
    neutral: 1.0e-05
    finding: "validation.amplitude"
  - id: validation-marginals
    where: Section 6.3
    claim: "One cell a class: largest error in their sampled marginals"
    published: 0.02
    unit: number
    rule: less
    neutral: 0.035
    finding: "validation.marginals"
    note: "It is sampling noise, and the paper does not give its shots. Its own allowance is 0.035."
  - id: maestro-zeros
    where: Section 6.3
    claim: "Greatest distortion of a speed-up by Maestro's all-zero samples"
    published: 577
    unit: ratio
    rule: more
    note: "A sampler that fails its check is never timed here."
  - id: inline-constant
    where: Section 4.2
    claim: "Cost of a unit of inlining over a unit of frame work"
    published: 6.3
    unit: ratio
    rule: about
    finding: "calibration.inline"
    incomparable: hardware
    note: "Our units of work differ too."
  - id: readout-constant
    where: Section 4.2
    claim: "Cost of a unit of readout over a unit of frame work"
    published: 1
    unit: ratio
    rule: about
    finding: "calibration.readout"
    incomparable: hardware
    note: "Our units of work differ too."
  - id: old-readout-constant
    where: Section 4.2
    claim: "The same, when readout builds the whole vector"
    published: 40
    unit: ratio
    rule: about
    note: "Our whole vector does not cost one unit for each pair of an element and an entry."
  - id: leaf-flat
    where: Section 4.2
    claim: "Dearest over cheapest unit of frame work, for tables from kilobytes to megabytes"
    published: 1.06
    unit: ratio
    rule: less
    neutral: 2
    finding: "calibration.spread"
    incomparable: hardware
  - id: readout-share
    where: Section 4.2
    claim: "RCT, 16 qubits, 5 T gates: the whole vector's share of an amplitude's time"
    published: 0.98
    unit: share
    rule: more
    neutral: 0.5
    finding: "readout.share"
    note: "The paper's whole vector takes a pass for each frame element, and ours does not."
  - id: readout-gain
    where: Section 4.2
    claim: "RCT, 16 qubits, 5 T gates: gain from reading one amplitude directly"
    published: 62
    unit: ratio
    rule: more
    neutral: 1
    finding: "readout.gain"
    note: "The paper's whole vector takes a pass for each frame element, and ours does not."
  - id: cut-count
    where: Section 1
    claim: "Circuits on which a partition with fewer crossing gates is slower"
    published: 1
    unit: count
    rule: more
    finding: "cut_count.inverted"
    note: "The paper says that there are some."
  - id: kl-quality
    where: Section 3.1
    claim: "Kernighan–Lin's crossing gates over the fewest possible, at worst"
    published: 2
    unit: ratio
    rule: less
    finding: "kl.excess"
  - id: kl-crossings
    where: Section 7.1
    claim: "RCT, 12 or 16 qubits, 20 T gates: gates across Kernighan–Lin's cut"
    published: 25
    unit: number
    rule: about
    finding: "kl.hard_crossings"
    note: "The middle of the published 20 to 30. Our depth is fitted to that range."
    incomparable: cells
  - id: slice-all
    where: Section 7.1
    claim: "The same circuits: greatest predicted cost of slice-all over slice-or-inline"
    published: 7700000
    unit: ratio
    rule: more
    neutral: 1
    finding: "inlining.hard"
    note: "By our cost model, on the circuits with 20 to 30 crossing gates."
  - id: selector-gap
    where: Section 7.4
    claim: "The selector's worst measured time over the best of the three schedules"
    published: 60
    unit: ratio
    rule: less
    finding: "selection.gap"
    note: "The paper predicts it, and its gap is to the best schedule of all."
  - id: selector-never-worse
    where: Section 7.4
    claim: "Circuits on which the selector is predicted to be no worse than plain KL"
    published: 1
    unit: share
    rule: more
    finding: "selection.never_worse"
  - id: selector-predicted
    where: Section 7.4
    claim: "Mean predicted gain of the selector over plain KL"
    published: 1.6
    unit: ratio
    rule: more
    neutral: 1
    finding: "selection.predicted.geomean"
  - id: selector-measured
    where: Section 7.4
    claim: "Mean measured gain of the selector over plain KL"
    published: 1.6
    unit: ratio
    rule: more
    neutral: 1
    finding: "selection.measured.geomean"
    note: "The paper predicts it. The search's own time is left out."
  - id: selector-total
    where: Section 7.4
    claim: "Mean measured gain of the selector over plain KL, with both searches counted"
    published: 1.6
    unit: ratio
    rule: more
    neutral: 1
    finding: "selection.total.geomean"
    note: "The paper's prediction leaves the search out, but a user waits for it. Here it runs in full."
  - id: stn-least
    where: Section 7.4
    claim: "Few T gates: least speed-up of adaptive over STN"
    published: 200
    unit: ratio
    rule: more
    neutral: 1
    finding: "stn.few_t.min.{method}"
    method: adaptive
  - id: stn-most
    where: Section 7.4
    claim: "Few T gates: greatest speed-up of adaptive over STN"
    published: 390
    unit: ratio
    rule: more
    neutral: 1
    finding: "stn.few_t.max.{method}"
    method: adaptive
    note: "The paper does not list its circuits."
  - id: stn-high-bond
    where: Section 7.4
    claim: "High bond: STN wins, so the least speed-up of mps over it is below 1"
    published: 1
    unit: ratio
    rule: less
    finding: "stn.high_bond.min.{method}"
    method: mps
    ours_better: higher
  - id: frame-sizes
    where: Figure 3
    claim: "RCT: peak frame size over the published one, as a mean over cells"
    published: 1
    unit: ratio
    rule: about
    finding: "frames.against_published"
  - id: frame-tracking
    where: Section 7.2
    claim: "RCT, t ≤ n: peak frame size over 2^t"
    published: 0.385
    unit: ratio
    rule: about
    finding: "frames.tracking"
    note: "The text has it close to 1. This is the mean of the points of its Figure 3."
  - id: saturation-8
    where: Figure 3
    claim: "RCT, 8 qubits, 20 T gates: peak frame size as a share of 2^n"
    published: 1
    unit: share
    rule: about
    finding: "frames.saturation.8"
  - id: saturation-12
    where: Figure 3
    claim: "RCT, 12 qubits, 30 T gates: peak frame size as a share of 2^n"
    published: 1
    unit: share
    rule: about
    finding: "frames.saturation.12"
  - id: hierarchical-frame
    where: Section 7.2
    claim: "Hierarchical, t = 6: elements of the whole-circuit frame"
    published: 6144
    unit: count
    rule: about
    finding: "frames.hierarchical.6"
    incomparable: cells
    note: "We read t as T gates a block because of this figure. The same section also gives 64."
  - id: merges-hierarchical-2
    where: Section 7.2
    claim: "Hierarchical, t = 2: merge rate"
    published: 0
    unit: share
    rule: less
    neutral: 0.192
    finding: "merges.hierarchical.2"
    incomparable: basis
  - id: merges-hierarchical-4
    where: Section 7.2
    claim: "Hierarchical, t = 4: merge rate"
    published: 0.192
    unit: share
    rule: about
    finding: "merges.hierarchical.4"
    incomparable: basis
  - id: merges-hierarchical-6
    where: Section 7.2
    claim: "Hierarchical, t = 6: merge rate"
    published: 0.26
    unit: share
    rule: about
    finding: "merges.hierarchical.6"
    incomparable: basis
  - id: merges-rct-5
    where: Section 7.2
    claim: "RCT, 16 qubits, 5 T gates: merge rate"
    published: 0
    unit: share
    rule: less
    neutral: 0.192
    finding: "merges.rct.5"
    incomparable: basis
  - id: merges-rct-10
    where: Section 7.2
    claim: "RCT, 16 qubits, 10 T gates: merge rate"
    published: 0
    unit: share
    rule: less
    neutral: 0.192
    finding: "merges.rct.10"
    incomparable: basis
  - id: merges-rct-20
    where: Section 7.2
    claim: "RCT, 16 qubits, 20 T gates: merge rate"
    published: 0
    unit: share
    rule: less
    neutral: 0.192
    finding: "merges.rct.20"
    incomparable: basis
  - id: order-size
    where: Section 7.2
    claim: "Circuits whose final frame size ignores the order of commuting T gates"
    published: 1
    unit: share
    rule: more
    finding: "reordering.final_elements"
  - id: order-merges
    where: Section 7.2
    claim: "Circuits whose merge count ignores the order of commuting T gates"
    published: 1
    unit: share
    rule: more
    finding: "reordering.merges"
    incomparable: basis
  - id: epoch-bound
    where: Section 4.2
    claim: "Circuits whose frame stays within the bound from Hadamard epochs"
    published: 1
    unit: share
    rule: more
    finding: "frames.epoch_bound"
  - id: online-gap
    where: Section 7.4
    claim: "Up to 20 qubits: the online schedule's worst measured time over the best of slice-all, static and online"
    published: 60
    unit: ratio
    rule: less
    finding: "schedules.gap.online"
    note: "The paper predicts it for its selector, of which this is a variant."
  - id: schedule-hierarchical
    where: Section 7.4
    claim: "Hierarchical: the static schedule's measured time over slice-all's"
    published: 1
    unit: ratio
    rule: about
    finding: "schedules.hierarchical"
    note: "The paper predicts that they match."
  - id: refactoring-pays
    where: Section 7.1
    claim: "Circuits on which inlining and re-factoring beats both slice-all and one frame"
    published: 1
    unit: count
    rule: more
    finding: "refactoring.pays"
    note: "The paper implies that there are some. Ours are made for it."
  - id: switching-pays
    where: Section 3.3
    claim: "Circuits on which a move from frame to dense in mid-run beats both alone"
    published: 1
    unit: count
    rule: more
    finding: "switching.pays"
    note: "The paper implies that there are some. Ours are made for it."
  - id: amplitude-growth
    where: Section 4
    claim: "Growth of an amplitude's time with each crossing gate, on dense leaves"
    published: 2
    unit: ratio
    rule: about
    finding: "expectation.growth.amplitude"
    note: "The paper proves it for the count of paths."
  - id: expectation-growth
    where: Section 7.4
    claim: "Growth of an expectation value's time with each crossing gate"
    published: 4
    unit: ratio
    rule: about
    finding: "expectation.growth.global"
    note: "The paper predicts it. The observable is Z on every qubit."
  - id: expectation-local
    where: Section 7.4
    claim: "Speed-up of a one-qubit observable over one on every qubit, through the same cut"
    published: 1
    unit: ratio
    rule: more
    finding: "expectation.local"
    note: "The paper predicts a gain, and gives no figure."
  - id: workers-quick
    where: Section 5
    claim: "Workers do not pay on a quick amplitude, so their greatest speed-up is below 1"
    published: 1
    unit: ratio
    rule: less
    finding: "workers.quick"
    note: "Ours are warm, and on the same machine."
  - id: workers-second
    where: Section 7.4
    claim: "One amplitude scales linearly with workers: speed-up from a second Dask worker"
    published: 2
    unit: ratio
    rule: more
    neutral: 1
    finding: "workers.second"
    note: "The paper predicts it."
