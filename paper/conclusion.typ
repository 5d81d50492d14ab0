// Each sentence that states an outcome is chosen by the run's own numbers.
#import "parts.typ": *

= Conclusion

#let point(question, measurable, answer) = par[
  *#question* #if measurable { answer } else [This run does not measure it.]
]
#let narrow = "hierarchical.frame.median.rec"
#let wide = "wide.least.rec"

#point([Does the cut beat one frame?], known(narrow))[
  #if side(narrow) == "above" [
    Yes#if claim("frame-least").verdict != "holds" [, though by less than published].
  ] else if side(wide) == "above" [
    As a rule, only on circuits wider than the paper's.
  ] else [Not as a rule.]
  On the paper's 16 qubits the cut is #faster(narrow) one frame in the median (#found(narrow)). It
  wins #out-of("hierarchical.frame.wins.rec") cases, and its speed-up runs from
  #measured("frame-least") to #measured("frame-most"), where the paper has #published("frame-least")
  to #published("frame-most").
  #if has("frame-time") [
    The paper's frame is a list, and takes #published("frame-time") on the largest of these circuits.
    Ours is a compiled array, and takes #measured("frame-time")#if claim("frame-most").verdict != "holds" [,
      which leaves a cut less to save].
  ]
  #if known(wide) [
    On 24 and 28 qubits, with more T gates than qubits, the cut is #faster(wide) one
    frame in its worst case (#found(wide)).
    #if side(wide) == "above" and side("wide.growth.rec") == "above" [
      The gain grows with the T-count, so the paper's mechanism is real: each part's frame grows only with
      that part's T gates.
    ]
  ]
]

#let over-qsim = "hierarchical.qsim.median.multilevel"
#let corpus = ("Aer", "NWQ-Sim", "qsim", "quimb", "Maestro")
#let on-corpus(name) = "corpus." + name + ".speedup.adaptive"
#let grouped(names, finding-of, each) = (
  ("above", "level", "below")
    .map(one => names.filter(name => side(finding-of(name)) == one))
    .filter(group => group != ())
    .map(group => each(
      faster(finding-of(group.first())),
      listed(group.map(name => [#name (#found(finding-of(name)))])),
    ))
    .join([, and ])
)

#point([Does the paper's method beat its baselines?], known(over-qsim))[
  On the 16-qubit circuits the cut is #faster(over-qsim) qsim, by a median of #beside("qsim-median").
  That is with the cheapest backend for each part. With frames alone, as the paper measures it, the figure is
  #with-variant("qsim-median").
  #if has("per-path") [
    On the same paths it is #faster("per_path.cut") qsimh, at #beside("per-path").
  ]
  #if has("crossover") [
    On random circuits with more crossing gates than half the qubits, qsim wins #measured("crossover") of the
    cases.
  ]
  #if corpus.map(on-corpus).any(known) [
    Over the corpus, the paper's whole method is #grouped(corpus, on-corpus, (how, whom) => [#how #whom]).
    #if known("routing.cut.adaptive") {
      let share = finding("routing.cut.adaptive").value + finding("routing.mixed.adaptive").value
      [Up to 32 qubits it cuts #calc.round(100 * share, digits: 1)% of those circuits#if share < 0.5 [,
        so these figures say more about its choice of a backend than about the cut].]
    }
  ]
  #if has("happy-aer-mean") [
    On HaPPY circuits its speed-up over Aer at its best is #beside("happy-aer-mean").
  ]
]

#let families = (
  "circuits of four blocks": "hierarchical",
  "random circuits": "rct",
  "HaPPY circuits": "happy",
)
#let on-family(name) = "peers." + families.at(name) + ".fastest peer.seconds.adaptive"
#point([Does it beat the fastest other simulator?], families.keys().map(on-family).any(known))[
  We also run simulators that the paper does not. Its whole method is
  #grouped(families.keys(), on-family, (how, where) => [#how the fastest other one on #where]).
]

#let (alone, total) = ("selection.measured.geomean", "selection.total.geomean")
#point([Does the selector pay?], known(alone, total))[
  #by-side(total, [Yes.], [Not once its search is counted.], [Not clearly.])
  The paper predicts a mean gain of #published("selector-predicted") over a cut that only minimises
  the crossing gates, and does not measure it. Our cost model predicts
  #measured("selector-predicted"). When we run the selector's cut, it is #faster(alone) the plain one
  (#found(alone)). With both searches counted, the selector is #faster(total) the plain cut
  (#found(total)). The median search takes #found("selection.search_seconds", unit: "seconds"),
  and the median sum that it tries to shorten takes #found("selection.sum_seconds", unit: "seconds").
  That is the full search, which the whole method normally cuts short.
]

#point([Are the answers right?], data.answers.timed != "0")[
  #let (timed, outside, unconfirmed, wrong, error) = data.answers
  #if wrong == "0" [In the experiments of this report, no answer of quipu-cut failed its check.] else [
    *Not all: #wrong of quipu-cut's answers failed their checks.*
  ]
  #if error != "0" [Calls that ended in an error: #error.]
  Of its #timed timed answers, another simulator or a published value confirmed #outside, and
  #unconfirmed had no check that could fail. The rest were checked against our own other methods. The paper
  needs the corrections of @corrections, among them its error bound and its bound on the size of a frame.
]

*How far do these verdicts reach?* They rest on our implementation, our circuits and our hardware. The
paper does not specify its circuits, and each crossing gate doubles the paths of a cut, so the results on
random circuits turn on a depth that we had to fit. We run every baseline in its fastest correct way,
and a speed-up that shrinks against it counts against the claim, even where the baseline is our own frame.
#if has("qsim-time") [
  qsim, for one, takes #measured("qsim-time") here and #published("qsim-time") in the paper.
]
Only the paper's own methods decide a verdict. What quipu-cut adds to them is in @additions.
