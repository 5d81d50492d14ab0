#import "parts.typ": *

= Commits, machines, checks and failures <record>

#block(sticky: true)[
  The paper's calibration was made on an Apple M2 Pro. Our record knows a machine by its processor, cores and
  memory, so two machines of one model look alike in it.
]

#if data.busy.len() > 0 [
  Other work can slow one simulator far more than another. These times were taken under load, and should be
  measured again on an idle machine:
  #list(..data.busy.pairs().map(((name, warning)) => [#raw(name): #warning]))
]

#if data.without_turns.len() > 0 [
  Where simulators did not take turns, the machine's drift can move a single cell's ratio by a factor of 3.
]

#run-table("origins", widths: (1fr, 25mm, 0.62fr, auto, 20mm))
#run-table("versions")
#run-table("faults", widths: (22mm, auto, auto, auto, 0.6fr, 1fr))
#run-table("statuses")
#run-table("checks")
#run-table("workloads")
