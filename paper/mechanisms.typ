#import "parts.typ": *

= What the paper does not time <mechanisms>

The paper describes five more mechanisms, and leaves their measurement open. Each study here makes
its calls in turns, and checks every value against the graph method, which uses none of them.
#if not any-rows("schedules", "refactoring", "switching", "cut_expectation", "dask_workers") [
  This run has none of these studies. #command(data.topics.mechanisms) measures them.
] else { source(data.topics.mechanisms) }

#if any-rows("schedules") [
  == Static and online schedules

  A static schedule comes from a search over the gates to inline. The online one decides each gate
  in a single pass, and may choose worse. The online call takes
  #found("schedules.online.whole") the static one's time, and its sum alone
  #found("schedules.online.sum"). On circuits of the paper's sizes, its sum takes at worst
  #measured("online-gap") the time of the best of the three, where the paper predicts
  #published("online-gap") for its selector. On wider ones the worst is
  #found("schedules.gap.wider"). The paper gives no rule for the online choice, so this one
  is ours.

  #run-table("schedules")
]

#if any-rows("refactoring") [
  == Re-factoring

  After inlined gates, the two sides can be split again only if those gates together entangle
  nothing. The static schedule does so on #found("schedules.split_again", unit: "share") of the circuits
  of the study of schedules. To time it, we put in windows made for it: a CZ across the cut, a T gate
  on each of its qubits, and the same CZ again. Where the selector re-factors, it runs at
  #found("refactoring.gain") the speed of the better of slicing every gate and keeping one
  frame. Cancelling the two CZ gates beforehand would do as well, so this tests whether the mechanism
  works, and not whether real circuits need it.

  #run-table("refactoring")
]

#if any-rows("switching") [
  == Switching in mid-run

  These circuits start with a long stretch that suits a frame, and end with one that suits a state
  vector. Moving the state from one to the other runs at up to #found("switching.gain") the
  speed of the better one alone. Our frame's growth is known before it runs, so the move is planned,
  where the paper's follows a check during the run. `adaptive` asks for a clear predicted gain, and
  moves on #found("switching.chosen", unit: "share") of these circuits. The other move, from an MPS whose
  bonds outgrow their forecast, is not timed.

  #run-table("switching")
]

#if any-rows("cut_expectation") [
  == Expectation values through a cut

  An expectation value sums over pairs of paths, so each crossing gate should double an amplitude's
  time and quadruple an expectation value's. The measured factors are #measured("amplitude-growth")
  and #measured("expectation-growth"). Only an observable's light cone is simulated, and one Z runs
  at #measured("expectation-local") the speed of a Z on every qubit.

  #run-table("cut_expectation")
]

#if any-rows("dask_workers") [
  == One amplitude over workers

  Each worker sums ranges of paths, and returns one number for each. On a quick amplitude,
  warm workers run at no more than #measured("workers-quick") the speed of one
  process. On a longer one, two workers run at #measured("workers-second") the speed of one worker, and
  at #found("workers.two") that of one process. The
  workers share a machine with their scheduler, so no network is measured.

  #run-table("dask_workers")
]
