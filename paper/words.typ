// Every measured number in the report, and every word that states an outcome, comes through here.
#let data = json("data.json")

#let unbroken(value) = value.replace(regex(" [a-zµ]"), found => "\u{A0}" + found.text.slice(1))
#let in-prose(value) = if value == "–" [\[not measured\]] else { unbroken(value) }
#let listed(items) = items.join(", ", last: " and ")

// Claims, by their ids in claims.yaml.
#let claim(id) = data.claims.find(entry => entry.id == id)
#let has(..ids) = ids.pos().all(id => claim(id).value != none)
#let measured(id) = in-prose(claim(id).bare)
#let with-variant(id) = in-prose(claim(id).variant_measured)
#let with-setup(id) = in-prose(claim(id).setup_measured)
#let published(id) = unbroken(claim(id).published)
#let beside(id) = [#measured(id) (published: #published(id))]

// Findings, by the names that the topics give them.
#let finding(name) = data.findings.at(name, default: (:))
#let known(..names) = names.pos().all(name => name in data.findings)
#let found(name, unit: "ratio") = in-prose(finding(name).at(unit, default: "–"))
#let out-of(name) = if known(name) [#found(name, unit: "count") of #finding(name).cells] else {
  in-prose("–")
}

// The words that fit a ratio: clearly above 1, clearly below it, or neither.
#let side(name) = finding(name).at("side", default: none)
#let by-side(name, above, below, level) = if known(name) {
  (above: above, below: below, level: level).at(side(name))
} else [\[not measured against\]]
#let faster(name) = by-side(name, [faster than], [slower than], [about as fast as])

#let any-rows(..names) = names.pos().any(name => data.tables.at(name, default: (rows: ())).rows != ())
#let setting(experiment, key) = data.settings.at(experiment, default: (:)).at(key, default: "–")

#let commits(all) = {
  let names = all.map(one => if one == "" [one that is not on record] else { raw(one) })
  if all in ((), ("",)) [a commit that is not on record] else if names.len() == 1 [
    commit #names.first()] else [#names.len() commits: #listed(names)]
}
