// How the run's data is shown. Every measured number in the report comes through here.
#let data = json("data.json")

#let claim(id) = data.claims.find(entry => entry.id == id)
#let unbroken(value) = value.replace(regex(" [a-zµ]"), found => "\u{A0}" + found.text.slice(1))
#let in-prose(value) = if value == "–" [\[not measured\]] else { unbroken(value) }
#let measured(id) = in-prose(claim(id).measured)
#let with-variant(id) = in-prose(claim(id).variant_measured)
#let with-setup(id) = in-prose(claim(id).setup_measured)
#let found(name, unit) = in-prose(data.findings.at(name, default: (:)).at(unit, default: "–"))
#let any-rows(..names) = names.pos().any(name => data.tables.at(name, default: (rows: ())).rows != ())
#let published(id) = unbroken(claim(id).published)
#let setting(experiment, key) = data.settings.at(experiment, default: (:)).at(key, default: "–")

#let colours = (
  "holds": rgb("#D8EFD8"),
  "weaker": rgb("#FCF0C8"),
  "contradicted": rgb("#F8D9D4"),
  "not comparable": rgb("#DCE6F4"),
  "not measured": rgb("#E8E8E8"),
)
#let rule = table.hline.with(stroke: 0.5pt)

// Long names of cells and simulators may break after a separator.
#let breakable(name) = name.replace(regex("[_/.][a-z]"), found => (
  found.text.first() + sym.zws + found.text.last()
))

#let spans(columns) = columns.fold((), (runs, column) => {
  if runs.len() > 0 and runs.last().group == column.group {
    runs.slice(0, -1) + ((group: column.group, width: runs.last().width + 1),)
  } else {
    runs + ((group: column.group, width: 1),)
  }
})

// A table's columns and rows, less those of some methods.
#let without(methods, columns, rows) = {
  let kept = range(columns.len()).filter(at => (
    columns.at(at).name not in methods and columns.at(at).group not in methods
  ))
  let narrowed(line) = kept.map(at => line.at(at))
  (narrowed(columns), rows.filter(row => row.first() not in methods).map(narrowed))
}

// A table of the run, if it has one of that name. Short ones stay on one page.
#let run-table(name, caption: none, widths: none, size: 8.5pt, hidden: ()) = if name in data.tables {
  let (columns, rows) = data.tables.at(name)
  (columns, rows) = without(hidden, columns, rows)
  let groups = if columns.any(column => column.group != "") {
    spans(columns).map(run => table.cell(colspan: run.width, align: center, strong(run.group)))
  } else { () }
  show figure: set block(breakable: rows.len() > 30)
  show table.cell: set text(size: size)
  set table(inset: (x: size - 4.5pt, y: 2.6pt))
  figure(
    kind: table,
    caption: if caption == none { data.tables.at(name).caption } else { caption },
    if rows.len() == 0 { emph[None in this run.] } else {
      table(
        columns: if widths == none { columns.len() } else { widths },
        align: columns.map(column => if column.right { right } else { left }),
        stroke: (x, _) => if x > 0 and columns.at(x).group != columns.at(x - 1).group {
          (left: 0.3pt + luma(160))
        },
        fill: (_, y) => if y > calc.min(groups.len(), 1) and calc.even(y) { luma(247) },
        table.header(
          rule(),
          ..groups,
          ..columns.map(column => table.cell(strong(column.name))),
          rule(),
        ),
        ..rows.flatten().map(value => breakable(value).replace("–", sym.wj + "–" + sym.wj)),
        rule(),
      )
    },
  )
}

// A figure is left out when the table of the same name is empty.
#let has-rows(name) = name not in data.tables or data.tables.at(name).rows.len() > 0
#let run-figure(name, caption) = if name in data.figures and has-rows(name) {
  figure(image(name + ".pdf", width: 92%), caption: caption)
}

#let judged(value, cells, verdict) = if verdict == "" { ([], []) } else {
  let fill = colours.at(verdict)
  (
    table.cell(fill: fill, value.replace(" (", "\n(")),
    table.cell(fill: fill, [#verdict#if cells > 0 { text(fill: luma(80))[ (#cells)] }]),
  )
}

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

#let claims-table() = {
  show figure: set block(breakable: true)
  figure(
    kind: table,
    caption: [Every claim. Beside each verdict is the number of cells or circuits behind it.],
    table(
      columns: (1fr, auto, auto, 23mm),
      align: (left, right, right, left).map(side => side + horizon),
      stroke: (y: 0.2pt + luma(200)),
      table.header(
        rule(),
        [*claim*],
        [*published*],
        table.cell(colspan: 2, align: center)[*measured*],
        rule(),
      ),
      ..data
        .claims
        .map(entry => (
          table.cell(
            breakable: false,
            [#entry.claim #text(fill: luma(90))[#remarks(entry)]],
          ),
          entry.sign + entry.published,
          ..judged(entry.measured, entry.cells, entry.verdict),
        ))
        .flatten(),
      rule(),
    ),
  )
}

#let auto-table() = {
  show figure: set block(breakable: true)
  figure(
    kind: table,
    caption: [The claims that `auto` can be put to, beside the paper's method.],
    table(
      columns: (1fr, auto, auto, auto),
      align: (left, right, right, right).map(side => side + horizon),
      stroke: (y: 0.2pt + luma(200)),
      table.header(rule(), [*claim*], [*published*], [*measured*], [*with auto*], rule()),
      ..data
        .claims
        .filter(entry => entry.auto_verdict not in ("", "not measured"))
        .map(entry => (entry.claim, entry.sign + entry.published, entry.measured, entry.at("auto")))
        .flatten(),
      rule(),
    ),
  )
}
