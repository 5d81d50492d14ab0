// How the run's tables and figures are shown.
#import "words.typ": *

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
#let run-table(name, widths: none, hidden: ()) = if name in data.tables {
  let (columns, rows, caption) = data.tables.at(name)
  (columns, rows) = without(hidden, columns, rows)
  let groups = if columns.any(column => column.group != "") {
    spans(columns).map(run => table.cell(colspan: run.width, align: center, strong(run.group)))
  } else { () }
  let starts-group(x) = x > 0 and columns.at(x).group != columns.at(x - 1).group
  // A number stays on one line with its unit, and an interval stays whole.
  let cell(value, column) = if column.right {
    unbroken(value).replace("–", sym.wj + "–" + sym.wj)
  } else { breakable(value) }
  show figure: set block(breakable: rows.len() > 24)
  set table(inset: (x: 0.4em, y: 2.6pt))
  let body = if rows.len() == 0 { emph[None in this run.] } else {
    table(
      columns: if widths == none { columns.len() } else { widths },
      align: columns.map(column => if column.right { right } else { left }),
      stroke: (x, _) => if starts-group(x) { (left: 0.3pt + luma(160)) },
      fill: (_, y) => if y > calc.min(groups.len(), 1) and calc.even(y) { luma(245) },
      table.header(
        rule(),
        ..groups,
        ..columns.map(column => table.cell(align: bottom, strong(column.name))),
        rule(),
      ),
      ..rows.map(row => row.zip(columns).map(pair => cell(..pair))).flatten(),
      rule(),
    )
  }
  // A table that is wider than the page gets smaller type, down to a limit, before its cells wrap.
  let fitted = layout(room => {
    let share = if widths == none { room.width / measure(body).width } else { 1 }
    show table.cell: set text(size: calc.max(8pt, 9pt * calc.min(1, 0.99 * share)))
    body
  })
  [#figure(kind: table, caption: caption, fitted)#label("table-" + name)]
}

#let run-figure(name, caption) = if name in data.figures {
  figure(image(name + ".pdf", width: 100%), caption: caption)
}

#let command(..topics) = {
  let targets = topics.pos().map(one => one.target).dedup().join(" ")
  let scale = if data.scale != "paper" { " --config scale=" + data.scale }
  box(raw("snakemake --cores all " + targets + scale))
}
#let source(..topics) = [
  They were measured at #commits(topics.pos().map(one => one.commits).flatten().dedup()), and #command(..topics) repeats them.
]

// One experiment: its paragraph and figure, then its tables, its command and its commits.
#let experiment(title, topics, tables, body) = block(breakable: false, width: 100%, above: 2.2em, {
  heading(level: 2, title)
  let topics = (topics,).flatten().map(name => data.topics.at(name))
  if any-rows(..tables) {
    body
    let shown = tables.filter(name => name in data.tables)
    let numbers = shown.map(name => ref(label("table-" + name), supplement: none))
    set par(justify: false)
    text(size: 9pt, fill: luma(70))[
      The numbers are in #if shown.len() == 1 [Table] else [Tables] #listed(numbers). #source(..topics)
    ]
  } else [This run does not have this experiment. #command(..topics) measures it.]
})

#let verdict-cell(verdict, body) = table.cell(fill: colours.at(verdict), body)

#let notice(colour, body) = block(
  fill: colour,
  inset: 6pt,
  width: 100%,
  spacing: 0.7em,
  text(size: 9.5pt, body),
)
