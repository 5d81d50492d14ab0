// The first page: the main claims, and how to repeat the run.
#import "parts.typ": *

#if data.scale == "smoke" {
  notice(colours.weaker)[
    *This is a smoke run.* It measures a handful of cells to show that the workflow works. Its
    verdicts are no evidence about the paper.
  ]
}
#if data.busy.len() > 0 {
  notice(colours.contradicted)[
    *Some times were taken under load,* so their ratios may be far off (@record):
    #listed(data.busy.keys().map(raw)).
  ]
}
#if data.without_turns.len() > 0 {
  notice(colours.weaker)[
    *Some simulators were not timed in turns.* In #listed(data.without_turns.map(raw)), one
    simulator finished every cell before the next began, so a least or greatest ratio is in doubt.
  ]
}

H. J. García's _Adaptive Multi-Backend Simulation of Near-Clifford Quantum Circuits via Spatial Stabilizer-Frame
Partitioning_ simulates a circuit with a _frame_, a sum of stabilizer states
that can double in size with each T gate. It _cuts_ the qubits into parts, gives each part a smaller
frame, and sums over the paths of the gates that cross the cut. A _selector_ searches for the
cheapest cut, and the _whole method_ may also choose not to cut. We test the paper with an independent implementation, quipu-cut, and with circuits
rebuilt from its descriptions. We had neither the author's program nor the author's circuits.

#heading(numbering: none, outlined: false)[The main claims]

#let main = (
  "The cut against one frame for the whole circuit, on circuits of four blocks": (
    frame-least: [Least speed-up, on the paper's own 16 qubits],
    frame-most: [Greatest speed-up, on the same circuits],
    frame-wide-least: [
      Least speed-up on 24 and 28 qubits, with more T gates than qubits (the published figure is for 16)
    ],
  ),
  "Speed against other simulators": (
    qsim-median: [The cut over qsim, on the 16-qubit circuits (median)],
    per-path: [The cut over qsimh, on the same 256 paths (mean)],
    corpus-qsim-mean: [The whole method over qsim, on a mixed corpus (mean)],
    happy-aer-mean: [The whole method over Aer, on HaPPY circuits (mean)],
    crossover: [Random circuits with many crossing gates: qsim beats the cut],
  ),
  "The selector against a cut that only minimises the crossing gates": (
    cut-count: [Circuits on which fewer crossing gates can be slower],
    selector-measured: [Mean speed-up, with the search left out],
    selector-total: [Mean speed-up, with the search counted (the paper leaves it out)],
  ),
)

#{
  show table.cell: set text(size: 10pt)
  let line((id, words)) = {
    let entry = claim(id)
    let counted = if id == "cut-count" and has(id) [ of #entry.cells]
    (words, entry.sign + entry.published, [#entry.bare#counted], verdict-cell(entry.verdict, entry.verdict))
  }
  table(
    columns: (1fr, auto, auto, auto),
    align: (left, right, right, left).map(side => side + horizon),
    inset: (x: 5pt, y: 3.6pt),
    stroke: (y: 0.2pt + luma(200)),
    table.header(rule(), [], [*published*], [*measured*], [*verdict*], rule()),
    ..main
      .pairs()
      .map(((group, claims)) => (
        table.cell(colspan: 4, fill: luma(243), strong(group)),
        claims.pairs().map(line),
      ))
      .flatten(),
    rule(),
  )
}

A speed-up below 1× is a loss. A claim is _weaker_ if the effect is
there but smaller than published, and _contradicted_ if it is not there. It is _not comparable_ if our
figure cannot test it, as when our implementation avoids a loss that the paper reports. A model chose
the rule for each claim. @claims has all #data.claims.len(), with the means' 95% intervals:

#align(center, table(
  columns: data.verdicts.len(),
  inset: 5pt,
  ..data.verdicts.pairs().map(((name, count)) => verdict-cell(name, text(size: 10pt)[#name: *#count*])),
))

#heading(numbering: none, outlined: false)[To reproduce this report]

#let origin = data.origin
#let reproduce = raw("make reproduce" + if data.scale != "paper" { " SCALE=" + data.scale })
#let dates = if origin.dates.len() == 1 [ on #origin.dates.first()] else if origin.dates != () [
  from #origin.dates.first() to #origin.dates.last()]

The rows behind these verdicts were measured#dates, at #commits(origin.commits).
#if origin.machines.len() == 1 [
  The hardware was #origin.machines.first(), with #origin.threads.join(" or ") threads.
] else if origin.machines.len() > 1 [
  *They may come from different machines:* the record has #origin.machines.len() descriptions of hardware.
]
#if origin.commits.any(one => one.ends-with("+changes")) [
  `+changes` marks uncommitted edits, which no checkout restores.
]
#if origin.commits.len() > 1 [
  No single commit gave them all, and @table-origins says which gave each experiment.
] else if origin.machines.len() > 1 [@table-origins says which ran each experiment.]
#if origin.commits.any(one => one.starts-with("036d775")) [
  The history does not hold `036d775`. Its nearest commit is `5802f75`, which includes it and later changes.
]
#if data.absent != () [This run lacked #listed(data.absent).]

#let commit = if origin.commits.len() == 1 { origin.commits.first().trim("+changes") } else { "" }
#set par(justify: false)
- #raw("git checkout " + if commit == "" { "COMMIT" } else { commit } + " && ")#reproduce measures again.
  NWQ-Sim and STN are installed by hand, and the studies of @mechanisms have their own command.
- `make rebuild` redraws the committed report from the committed rows, and measures nothing.
