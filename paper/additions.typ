#import "parts.typ": *

= What quipu-cut adds <additions>

Nothing here is about the paper, or decides a verdict. quipu-cut's default method, `auto`, may also reduce a circuit to a
graph and contract that (the method `graph`), or keep only a state's non-zero amplitudes (`sparse`). `claims.csv` gives its figure beside each claim that it can be put to.

== Against the fastest peers

#block(sticky: true)[
  The fastest peer of a circuit may be one that the paper does not run, such as QuiZX, Clifft or PyZX. The paper
  runs quimb as an MPS. quimb can also contract a circuit as a general tensor network, so both ways are shown.
]

#run-table("clocks")
#run-figure("peers")[
  `auto` against the fastest other simulator of each circuit. Below the paper's three families are circuits like those
  of the benchmark ABSTRACTS, circuits too wide for a state vector (Reach), and those of the next figure.
]
#run-figure("frontier")[
  Time against T-count on deep random circuits of 50 qubits, as the median over seeds.
]

#if any-rows("corpus_classes") [
  == On the corpus

  #block(sticky: true)[
    The claims about the corpus are decided by `adaptive`. Here `auto` answers the same queries.
    `snakemake --cores all corpus` measures both.
  ]

  #run-figure("corpus")[
    The distribution of `auto`'s speed-up over each baseline of the corpus, on the cells that both
    finished (their number is in the legend). Cells left of the vertical line are losses.
  ]
  #run-table("corpus_classes")
]

#if "mqt" in data.tables [
  == Standard algorithms

  #block(sticky: true)[
    MQT Bench's algorithms need not be near Clifford. Each is run at growing widths, for three queries.
    A speed-up below 1× is a loss. `snakemake --cores all mqt` measures the table.
  ]

  #run-table("mqt")
]

#if "programs" in data.tables [
  == Measurements and noise

  #block(sticky: true)[
    quipu-cut also samples circuits with mid-circuit measurements, feedback and Pauli noise. Its
    symbolic frame follows Clifft and Tsim, and its _width_ is the base-2 logarithm of its size. The _mode_ is what
    is timed. `postselected` counts the shots in which no detector fires. `detectors` and `packed` return every
    detector, as bytes or as bits. `compile` and `start` run to the first shot, from the circuit object or from the text (for Clifft, only to its compiled program).
    `bits` samples an OpenQASM program. `rates` estimates an error rate, against plain counting of shots (_count_),
    extrapolated to the same error bar. A multiple below 1× is a loss.
  ]

  #run-table("programs")
]
