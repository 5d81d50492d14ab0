#import "parts.typ": *

= How we measured

== Terms

#table(
  columns: (auto, 1fr),
  align: left,
  stroke: (y: 0.2pt + luma(200)),
  inset: (x: 4pt, y: 3.2pt),
  [one frame, SF], [A single stabilizer frame for the whole circuit, with no cut. The method `frame`.],
  [leaf, backend],
  [
    A leaf is a part that is not cut further. Its backend simulates it: a `frame`, a state vector
    (`dense`), a matrix product state (`mps`, MPS) or a sum over stabilizer terms (`rank`).
  ],

  [`cut`], [The paper's first algorithm, which cuts the qubits in two.],
  [`multilevel`],
  [
    Its second algorithm, which cuts the parts again and gives each leaf its cheapest backend. It decides the
    claims about the cut against qsim.
  ],

  [Rec],
  [`multilevel` with a frame at every leaf, as the paper measures it. It decides the claims against one frame.],

  [`adaptive`], [The paper's whole method. It prices each backend and the cuts, and runs the cheapest.],
  [slice, inline],
  [A sliced crossing gate multiplies the paths. An inlined one is applied to a joint frame of both sides.],

  [KL], [The Kernighan–Lin heuristic, which looks for the even cut with the fewest crossing gates.],
  [cell, peer], [A cell is one circuit, or one setting of it over several seeds. A peer is another simulator.],
  [R1, R2, …], [The tables and figures of this report. A plain number means the paper's own.],
)

== The circuits

Every circuit is a reconstruction, from a seeded generator that `quipucut generate FAMILY --help` defines.

- *Hierarchical* circuits have four blocks of qubits. `d_top` gates cross between the halves, and
  `d_mid` between the blocks of a half. We read $t$ as the T gates in each block, since six in all could not give
  the published frame of 6,144 elements. Each of our crossing gates adds entanglement. The paper's rows with
  two of them cost no more than those with none, as if the two cancelled.
- *Random Clifford+T (RCT)* circuits have a layer of Hadamards, then random Clifford gates and $t$ T gates. We
  fit their depth to the paper's counts of gates, and not to its times. The depth is the number of
  Clifford gates per qubit. With 5 T gates, the paper's counts suggest depths from three to five, and four
  fits best. With 20 T gates, 20 to 30 of its gates cross the cut, which takes a depth of twelve. It has no
  count for 10 T gates, but on 12 qubits its cut is no slower there than with 5, so we keep four. The study
  of frame sizes and most of the corpus use a depth of ten.
- *HaPPY* circuits are a chain of five-qubit encoders, with magic states on some inputs. The T-counts are
  ours, chosen to give the published number of cells at each width.
- *The corpus* has the nine classes that the paper names, and hidden shift. Most cells have at
  most 16 qubits, so that the peers finish them. Those past any state vector are shallow, or have
  few rotations, so that some exact method reaches them; they favour simulators like ours. The SYK
  and wormhole Hamiltonians are sparse, take one or two Trotter steps, and at the largest widths
  have too few terms to be chaotic.
- *The suites* for mixing backends and for the selector have the published sizes and kinds of circuit, on grids
  of our choosing.

== The clock, and departures from the paper

- A time is the median of warm calls, from a simulator's own circuit object to the number. Ours include
  planning. qsim is called directly, since a slower baseline would favour the claim. The paper's times include
  setting up, so claims against qsim also show the ratio _from the text_ of the circuit, with qsim called
  through Cirq. That ratio decides nothing.
- We time an amplitude known not to be zero, where the paper times the all-zeros one. An answer that
  fails its check has no time. Means of ratios are geometric.
- The simulators of a cell take turns, so that a slow spell of the machine hits them all. The first
  page names any experiment that was timed otherwise.
- The paper gave qsim four threads and 60 s. Our threads are in @table-origins, and our limits in
  @table-workloads. quipu-cut refuses at once a plan predicted to take more than twice the limit, which counts
  as a timeout.
- A simulator gets a multi-controlled gate whole if it can take it, and otherwise as smaller gates.
- NWQ-Sim's time is the one that it reports for its simulation, without starting its process.
- Outside the study of tolerances, `mps` and `rank` are exact and gain nothing from truncating.
