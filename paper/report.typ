// The reproduction report. `snakemake paper_report` builds it. Every measured number comes from one JSON
// file that the build writes, and no Typst package or system font is used. To see the pages as images:
// python -m quipucut.bench.report build results/smoke figures/smoke --pages pages
#import "parts.typ": *

#let title = [Reproducing Quipu-Cut, claim by claim]
#set document(title: title, date: none)
#set page(paper: "a4", margin: (x: 18mm, y: 20mm), numbering: "1")
#set text(font: "Libertinus Serif", size: 10.5pt)
#set par(justify: true)
#set heading(numbering: "1.1")
#show heading: set block(above: 1.5em, below: 0.8em)
#set table(stroke: none, inset: (x: 4pt, y: 2.6pt))
#show table: set text(size: 8.5pt, hyphenate: false)
#show table: set par(justify: false, leading: 0.45em)
// Lettered, so that a plain number always means the paper's own table or figure.
#set figure(numbering: number => "R" + str(number))
#show figure: set block(spacing: 1.6em)
#show figure.where(kind: table): set figure.caption(position: top)
#show figure.caption: it => block(sticky: it.kind == table, align(left, text(size: 9.5pt, it)))

#align(center, text(size: 18pt, strong(title)))
#align(center)[
  The quipu-cut authors \
  #data.date, at commit #raw(data.commit)#if data.several_commits [ and earlier ones], scale #raw(data.scale)
]

#if data.scale == "smoke" {
  block(fill: colours.weaker, inset: 8pt, width: 100%)[
    *This is a smoke run.* It measures a handful of cells to show that the workflow works. Its
    verdicts are no evidence about the paper.
  ]
}

#if data.busy.len() > 0 {
  block(fill: colours.contradicted, inset: 8pt, width: 100%)[
    *Some times were taken under load.* Other work can slow one simulator far more than another, so
    their ratios may be far off. Measure them again on an idle machine.
    #list(..data.busy)
  ]
}

#if data.without_turns.len() > 0 {
  block(fill: colours.weaker, inset: 8pt, width: 100%)[
    *Some simulators were not timed in turns.* In #data.without_turns.map(raw).join(", ", last: " and "),
    one simulator finished every cell before the next began. The machine's drift can then move a
    single cell's ratio by a factor of 3, so a verdict that rests on the least or the greatest ratio
    is in doubt.
  ]
}

#heading(numbering: none, outlined: false)[Abstract]

We test the empirical claims of H. J. García, _Adaptive Multi-Backend Simulation of
Near-Clifford Quantum Circuits via Spatial Stabilizer-Frame Partitioning_, with an independent
implementation, quipu-cut. We had neither the author's program nor the author's circuits. We rebuild
the circuits from their descriptions, run each other simulator in its fastest correct way, and time
only answers that pass a check. A model chose the rule for each of the #data.claims.len() quantitative
claims, and the verdicts are:

#align(center, table(
  columns: data.verdicts.len(),
  inset: 5pt,
  ..data.verdicts.pairs().map(((name, count)) => table.cell(
    fill: colours.at(name),
    text(size: 10pt)[#name: *#count*],
  )),
))

Four of the main ones:

- On hierarchical circuits the multilevel cut runs at a median of #measured("qsim-median") the speed
  of qsim (published: #published("qsim-median")). It chooses its own depth and leaves.
  With a frame on each of the four blocks, as in the paper's Rec, the figure is #with-variant("qsim-median").
- Against a single frame for the whole circuit, Rec runs at #measured("frame-least") to
  #measured("frame-most") the speed (published: #published("frame-least") to
  #published("frame-most")). On the paper's 16 qubits our single frame takes only
  #measured("frame-time"), which leaves a cut little to save. On 24 and 28 qubits, with more T gates than qubits, the least speed-up is
  #measured("frame-wide-least") (published, on 16: #published("frame-wide-least")).
- On the same paths as qsimh, the single cut's speed-up is #measured("per-path"), against a published
  #published("per-path").
- Over the corpus the paper's selector beats qsim on #measured("corpus-qsim-wins") of the queries
  that qsim finishes (published: #published("corpus-qsim-wins")).

`frame`, `cut`, `multilevel` and `adaptive` are the paper's methods: one frame (its SF), its first
algorithm, its second, and its whole selector. `multilevel` takes the cheaper backend for each leaf, as the
paper specifies. _Rec_ is `multilevel` as the paper
measures it, with a frame at each leaf. Claims about frames are judged by Rec. Claims against qsim
are judged by `multilevel`, the algorithm as the paper specifies it. Each such claim shows both. `auto` may also use a graph reduction that the paper does not
have. It never decides a verdict, and its results follow the conclusion.

A verdict rests on our implementation, circuits and machine. A speed-up that shrinks against a
well-run baseline counts against the claim, even if that baseline is our own frame. A figure that says
nothing about the paper is _not comparable_, and is still shown.

#outline(depth: 1)
#pagebreak()

= The claims

Each claim says that a quantity is at least (≥), at most (≤) or about (≈) the published value.

- A claim with ≥ or ≤ *holds* if the measured value reaches the published one. It is *weaker* if it
  falls short but beats the claim's neutral value: 1 for a speed-up, a half for a win rate, and
  otherwise as `claims.csv` lists. Else it is *contradicted*. A claim with no neutral value is all
  or nothing.
- A claim with ≈ holds within a factor of #data.close, is weaker within a factor of #data.far, and
  is otherwise contradicted.
- A claim is *not comparable* for one of these reasons, each with its count. All but the last apply
  whatever we measure. Under the last, a miss in the other direction still counts.
  #let count(key) = data.claims.filter(entry => entry.reason == key).len()
  #let used = data.reasons.pairs().filter(((key, _)) => count(key) > 0 or key == "better")
  #list(..used.map(((key, reason)) => [#reason (#count(key))]))

Every circuit here is our reconstruction, so our choice of circuits excuses no loss and discounts no
win. The one exception is a figure that we chose the circuits to match, which they cannot then test.
A figure that the paper only predicts is judged by our measurement of it.

Means of ratios are geometric, and are followed by a 95% bootstrap interval over cells. A mean
beats the neutral value only if its whole interval does. The intervals show how cells differ, and not how another machine would.

#claims-table()

#include "experiments.typ"
#include "mechanisms.typ"
#include "corrections.typ"
#include "methods.typ"
#include "conclusion.typ"
#include "additions.typ"
#include "references.typ"
