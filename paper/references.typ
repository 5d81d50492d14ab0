#heading(numbering: none, outlined: false)[References]

+ H. J. García, _Adaptive Multi-Backend Simulation of Near-Clifford Quantum Circuits via Spatial
  Stabilizer-Frame Partitioning_.
+ qsim and qsimh: `github.com/quantumlib/qsim`.
+ Qiskit Aer: `github.com/Qiskit/qiskit-aer`.
+ quimb: `github.com/jcmgray/quimb`.
+ Maestro, by Qoro Quantum: the package `qoro-maestro`.
+ NWQ-Sim: `github.com/pnnl/NWQ-Sim`.
+ Stabilizer tensor networks (STN): `github.com/bsc-quantic/stabilizer-TN`.
+ PyZX and QuiZX: `github.com/zxcalc/pyzx` and `github.com/zxcalc/quizx`.
+ Clifft: arXiv:2604.27058. Tsim: arXiv:2604.01059.
+ Stim: `github.com/quantumlib/Stim`.
+ MQT Bench and DDSIM: the packages `mqt.bench` and `mqt.ddsim`.
+ M. Sutcliffe, ABSTRACTS: `github.com/mjsutcliffe99/ABSTRACTS`.
