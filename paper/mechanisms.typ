#import "parts.typ": *

= What the paper does not time

The paper describes five more mechanisms, and leaves their measurement open. Each study here makes
its calls in turns, and checks every value against the graph method, which uses none of them.

#if not any-rows("schedules", "refactoring", "switching", "cut_expectation", "dask_workers") [
  This run has none of these studies. The target `mechanisms` measures them.
]

#if any-rows("schedules") [
  == Static and online schedules

  A static schedule comes from a search over the gates to inline. The online one decides each gate
  in a single pass, so it is quicker to find and may be worse. The online call takes
  #found("schedules.online.whole", "ratio") the static one's time, and its sum alone
  #found("schedules.online.sum", "ratio"). On circuits of the paper's sizes, its sum takes at worst
  #measured("online-gap") the time of the best of the three, where the paper predicts
  #published("online-gap") for its selector. On wider ones the worst is
  #found("schedules.gap.wider", "ratio"). The paper gives no rule for the online choice, so this one
  is ours.

  #run-table("schedules")
]

#if any-rows("refactoring") [
  == Re-factoring

  After inlined gates, the two sides can be split again only if those gates together entangle
  nothing. The static schedule does so on #found("schedules.split_again", "share") of the circuits
  of the study of schedules. To time it, we put in windows made for it: a CZ across the cut, a T gate
  on each of its qubits, and the same CZ again. Where the selector re-factors, it runs at
  #found("refactoring.gain", "ratio") the speed of the better of slicing every gate and keeping one
  frame. Cancelling the two CZ gates beforehand would do as well, so this shows that the mechanism
  works, and not that real circuits need it.

  #run-table("refactoring")
]

#if any-rows("switching") [
  == Switching in mid-run

  These circuits start with a long stretch that suits a frame, and end with one that suits a state
  vector. Moving the state from one to the other runs at up to #found("switching.gain", "ratio") the
  speed of the better one alone. Our frame's growth is known before it runs, so the move is planned,
  where the paper's follows a check during the run. `adaptive` asks for a clear predicted gain, and
  moves on #found("switching.chosen", "share") of these circuits. The other move, from an MPS whose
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

  Each worker sums ranges of paths, and returns one number for each. On an amplitude of a few
  milliseconds or less, warm workers run at no more than #measured("workers-quick") the speed of one
  process. On a longer one, two workers run at #measured("workers-second") the speed of one. The
  workers share a machine with their scheduler, so no network is measured.

  #run-table("dask_workers")
]
