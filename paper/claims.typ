#import "parts.typ": *

= Every claim <claims>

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

A mean is followed by its 95% bootstrap interval over cells, and beats the neutral value only if its whole
interval does. The intervals show how cells differ, and not how another machine would.

#let remarks(entry) = {
  [(#entry.where.replace(" ", "\u{A0}")) #entry.note]
  if entry.reason != "" [
    _Not comparable: #data.reasons.at(entry.reason)._ By the numbers alone: #entry.by_rule.
  ]
  if entry.setup_verdict not in ("", "not measured") [
    With set-up, and qsim through Cirq: #entry.setup_measured, #entry.setup_verdict.
  ]
  if entry.variant_verdict not in ("", "not measured") [
    With #if entry.variant == "multilevel" [leaves of its own choice] else [a frame at each leaf]:
    #entry.variant_measured, #entry.variant_verdict.
  ]
}

#let line(entry) = (
  table.cell(breakable: false)[#entry.claim #text(fill: luma(80), remarks(entry))],
  entry.sign + entry.published,
  entry.measured.replace(" (", "\n("),
  if entry.cells > 0 [#entry.cells] else [],
  verdict-cell(entry.verdict, entry.verdict),
)

#show figure: set block(breakable: true)
// The text font's own sign looks like "=" at this size.
#show "≈": set text(font: "New Computer Modern Math")
#show regex("2\^[a-z]"): power => [2#super(power.text.last())]
#figure(
  kind: table,
  caption: [Every claim, with its place in the paper and the number of cells behind our value.],
  table(
    columns: (1fr, auto, auto, auto, auto),
    align: (left, right, right, right, left).map(side => side + horizon),
    stroke: (y: 0.2pt + luma(200)),
    table.header(rule(), [*claim*], [*published*], [*measured*], [*cells*], [*verdict*], rule()),
    ..data.claims.map(line).flatten(),
    rule(),
  ),
)
