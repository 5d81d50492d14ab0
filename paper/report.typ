// The reproduction report. `snakemake paper_report` builds it. Every measured number comes from one JSON
// file that the build writes, and no Typst package or system font is used. To see the pages as images:
// python -m quipucut.bench.report build results/smoke figures/smoke --pages pages
#let title = [Reproducing Quipu-Cut]
#set document(title: title, date: none)
#set page(paper: "a4", margin: (x: 18mm, y: 18mm), numbering: "1")
#set text(font: "Libertinus Serif", size: 10.5pt)
#set par(justify: true)
#set heading(numbering: "1.1")
#show heading: set block(above: 1.3em, below: 0.7em)
#show raw: set text(size: 1.05em)
#set table(stroke: none, inset: (x: 4pt, y: 2.6pt))
#show table: set text(size: 9pt, hyphenate: false)
#show table: set par(justify: false, leading: 0.45em)
// Lettered, so that a plain number always means the paper's own table or figure.
#set figure(numbering: number => "R" + str(number))
#show figure: set block(spacing: 1em)
#show figure.where(kind: table): set block(spacing: 1.6em)
#show figure.where(kind: table): set figure.caption(position: top)
#show figure.caption: it => block(
  sticky: it.kind == table,
  width: 100%,
  align(left, text(size: 9.5pt, it)),
)

#align(center, block(below: 1.4em)[#text(size: 18pt, strong(title)) \ The quipu-cut authors])

#include "summary.typ"
#pagebreak()
#include "conclusion.typ"
#outline(depth: 1)
#pagebreak()
#include "methods.typ"
#include "experiments.typ"
#include "corrections.typ"
#include "references.typ"

#pagebreak()
#counter(heading).update(0)
#set heading(numbering: "A.1", supplement: [Appendix])
#include "claims.typ"
#include "tables.typ"
#include "mechanisms.typ"
#include "record.typ"
#pagebreak(weak: true)
#include "additions.typ"
