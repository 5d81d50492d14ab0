#import "parts.typ": *

= Conclusion

The paper's mechanism is sound: a path sum over a cut gives the right amplitudes, and a frame for
each part grows only with that part's T gates, so that on 24 and 28 qubits, with more T gates than
qubits, the cut beats one frame by at least #measured("frame-wide-least"). On circuits built of blocks, its multilevel cut runs at a
median of #measured("qsim-median") the speed of qsim, and its selector beats qsim on
#measured("corpus-qsim-wins") of the corpus. What does not carry over is the size of its largest
speed-ups, for three reasons. Its baselines were slower than they need be: called directly, qsim takes
#measured("qsim-time") here against #published("qsim-time") on its machine, and with Aer at its best the mean on
HaPPY circuits is #measured("happy-aer-mean") against #published("happy-aer-mean"). Its single frame
was a list of elements, where an array takes #measured("frame-time") against
#published("frame-time"), so that on its 16 qubits Rec runs at #measured("frame-least") to
#measured("frame-most") the speed of one frame. And it does not specify its circuits, while a cut's time doubles with each
crossing gate, so the results on random circuits turn on a depth that we had to fit. Its error
bound and its bound on frame sizes are wrong as stated, and have the corrections above.
