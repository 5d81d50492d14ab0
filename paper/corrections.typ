#import "parts.typ": *

= Corrections to the paper <corrections>

#block(sticky: true)[These statements of the paper are wrong as written. We implement what is true, and the test suite
demonstrates each fault.]

#figure(
  kind: table,
  caption: [Where the paper is wrong, and what quipu-cut does.],
  table(
    columns: (0.5fr, 1.2fr, 1fr),
    align: left,
    stroke: (y: 0.2pt + luma(200)),
    table.header(rule(), [*where*], [*the fault*], [*what we do*], rule()),
    [Section 3.1],
    [SWAP is taken to have Schmidt rank 2. It has rank 4.],
    [Slice each gate at its true rank, or relabel the wires.],

    [Algorithms 1 and 2],
    [The halves of a cut gate go at the end of each side, past gates that they do not commute with.],
    [Keep them at the gate's place in time.],

    [Theorem 1],
    [
      With $epsilon_"leaf" = epsilon \/ sqrt(2 N)$, $N$ errors of one phase add up to
      $epsilon sqrt(N \/ 2)$, which exceeds $epsilon$ for $N > 2$. Errors also add over paths.
    ],
    [
      Bound the error by $P ((1 + epsilon_"leaf")^L - 1)$ for $P$ paths and $L$ leaves, and report
      the bound with the result.
    ],

    [Multilevel cost],
    [The costs of the leaves are multiplied.],
    [Add them.],

    [Crossover condition],
    [The displayed inequality has a spare $n \/ 2$.],
    [Use the appendix's $d < n - log_2(ell_A + ell_B)$.],

    [Never worse than dense],
    [Slicing every gate costs $2^d$, and $d$ can far exceed $n$. The paper's own Table 4 shows it.],
    [`adaptive` and `auto` price the uncut circuit first. `cut` and `multilevel` promise nothing.],

    [Frame size by Hadamard epochs],
    [
      It is not an upper bound: `h 0; h 1; t 0; cx 1,0; t 0` has one pair of a qubit and an epoch,
      and a frame of four elements.
    ],
    [Size the frame by the GF(2) rank of the rotations' $X$ parts.],

    [The check of $chevron.l 0 dots 0|U|0 dots 0 chevron.r$ to $10^(-5)$],
    [
      That amplitude is often exactly zero, and past 33 qubits a typical one is below the tolerance,
      so a simulator that always returns zero can pass.
    ],
    [Keep it, and also check an amplitude known not to be zero, to a relative tolerance.],
    rule(),
  ),
)
