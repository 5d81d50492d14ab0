#import "parts.typ": *

= Reconstructions and departures

The paper does not specify its circuits, so every circuit here is a reconstruction, from a seeded
generator. `quipucut generate FAMILY --help` defines each.

- *Hierarchical.* We read $t$ as the T gates in each of four blocks, since six in all could not give
  the published frame of 6,144 elements. Each crossing gate adds entanglement. The paper's rows with
  two crossing gates cost no more than those with none, as if the two cancelled.
- *RCT.* A layer of Hadamards, then random Clifford gates, as many a qubit as the paper's counts of
  gates call for. The study of frame sizes has ten a qubit, as has most of the corpus.
- *HaPPY.* A chain of five-qubit encoders, with magic states on some input legs. The T-counts are
  ours, chosen to give the published number of cells at each width.
- *The corpus.* It has the nine classes that the paper names, and hidden shift. Most cells have at
  most 16 qubits, so that the peers finish them. Those past any state vector are shallow, or have
  few rotations, so that some exact method reaches them; they favour simulators like ours. The SYK
  and wormhole Hamiltonians are sparse, take one or two Trotter steps, and at the largest widths
  have too few terms to be chaotic.
- *The suites* of 405, 105 and 148 circuits have the published sizes and kinds of circuit, on grids
  of our choosing.

The measurements depart from the paper's in these ways.

- We time an amplitude known not to be zero, where the paper times the all-zeros one.
- Calls are warm. The verdicts use the clock that starts from a simulator's own circuit object; the
  paper's times include setting up, and claims against qsim show that clock too. Simulators get four threads, or as many as the machine has cores.
- The simulators of a cell take turns, so that a slow spell of the machine hits them all. The first
  page names any experiment that was timed otherwise.
- The paper's limit is 60 s, and ours are listed below. quipu-cut refuses
  at once a plan predicted to take more than twice the limit, which counts as a timeout.
- The corpus counts each cell twice, once for each query. The paper does not say how it counts them.
- NWQ-Sim's time is the one that it reports for its simulation, without starting its process.
- Aer's best method on HaPPY circuits is the best of those that give amplitudes.
- Outside the study of tolerances, `mps` and `rank` are exact and gain nothing from truncating.
- The author's C++ port of STN is not available. Our `mps` backend stands in for it.

#run-table("workloads", size: 8pt)

= Wrong answers and failures

#block(sticky: true)[Only a row that passed its checks has a speed.]

#run-table("faults", widths: (auto, auto, auto, auto, 0.5fr, 1fr))
#run-table("statuses")
#run-table("checks")

= Hardware and software

#block(sticky: true)[The paper's calibration was made on an Apple M2 Pro, and it ran qsim on four threads.]

#run-table("origins", widths: (0.8fr, 29mm, 0.4fr, auto, 17mm, 1fr))
