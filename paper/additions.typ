#import "parts.typ": *

= The graph method

The rest of this report is not about the paper. Left to itself, quipu-cut's `auto` mostly reduces a
circuit to a graph and contracts that, which the paper does not do. It decides no verdict above.

#run-table("clocks")
#auto-table()

The paper's baselines are not the fastest simulators of its circuits, so the fastest peer of a
circuit may be QuiZX, Clifft or PyZX.

#run-figure("peers")[`auto` against the fastest other simulator of each circuit.]
#run-figure("frontier")[
  Time against T-count on deep random circuits of 50 qubits, as the median over seeds.
]
#run-figure("corpus")[
  The distribution of `auto`'s speed-up over each baseline of the corpus, on the cells that both
  finished (their number is in the legend). Cells left of the vertical line are losses.
]
#run-table("corpus_classes")
#run-table("mqt", size: 7.5pt)

#if "programs" in data.tables [
  = Measurements and noise

  quipu-cut also samples circuits with mid-circuit measurements, feedback and Pauli noise. Its
  symbolic frame follows Clifft and Tsim.

  #run-table("programs", size: 7.5pt)
]
