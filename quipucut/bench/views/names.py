"""Each simulator's name, colour, marker and dashes. Tables use it without Matplotlib."""

# Ours are blues and black; the peers take the rest of Paul Tol's colour-blind-safe palettes.
LOOKS = {
    "quipucut-auto": ("quipu-cut auto", "#004488", "o", "-"),
    "quipucut-multilevel": ("quipu-cut multilevel", "#0099DD", "s", "-"),
    "quipucut-cut": ("quipu-cut cut", "#66CCEE", "D", "-"),
    "quipucut-frame": ("quipu-cut frame", "#000000", "^", "-"),
    "quipucut-adaptive": ("quipu-cut adaptive", "#7788CC", "v", "-"),
    "quipucut-dense": ("quipu-cut dense", "#555555", "P", "-"),
    "quipucut-rec": ("quipu-cut Rec", "#0099DD", "X", "-."),
    "quipucut-cut-frames": ("quipu-cut cut on frames", "#66CCEE", "d", "-."),
    "quipucut-multilevel-frames": ("quipu-cut multilevel on frames", "#0099DD", "p", ":"),
    "qsim": ("qsim", "#CC3311", "o", "--"),
    "qsim-cirq": ("qsim through Cirq", "#CC3311", "s", "-."),
    "qsimh": ("qsimh", "#CC3311", "x", ":"),
    "aer-statevector": ("Aer state vector", "#AA4499", "s", "--"),
    "aer-mps": ("Aer MPS", "#AA4499", "^", ":"),
    "aer-stabilizer": ("Aer stabilizer", "#AA4499", "D", "-."),
    "aer-extended-stabilizer": ("Aer extended stabilizer", "#AA4499", "x", "-."),
    "quimb-mps": ("quimb MPS", "#999933", "v", ":"),
    "quimb-tn": ("quimb contraction", "#999933", "P", "--"),
    "quimb-omeco": ("quimb with omeco", "#999933", "s", "-."),
    "maestro-statevector": ("Maestro state vector", "#882255", "<", "--"),
    "maestro-mps": ("Maestro MPS", "#882255", ">", ":"),
    "ddsim": ("DDSIM", "#332288", "d", "--"),
    "prism-q": ("PRISM-Q", "#CC6677", "H", "--"),
    "quizx": ("QuiZX", "#EE7733", "D", "--"),
    "clifft": ("Clifft", "#117733", "X", "--"),
    "pyzx": ("PyZX", "#44AA99", "p", "--"),
    "nwqsim": ("NWQ-Sim", "#777777", "h", "--"),
    "stn": ("STN", "#DDAA33", "*", "--"),
}


def label(simulator: str) -> str:
    if simulator in LOOKS:
        return LOOKS[simulator][0]
    return simulator.replace("quipucut-", "quipu-cut ")
