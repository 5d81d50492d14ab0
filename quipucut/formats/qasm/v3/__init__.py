"""OpenQASM 3, through an interpreter of its classical part.

Start at `reader`. `syntax` parses the text, and `interpreter` runs its statements, with
`expressions` for their values and `calls` for their gates. `control` records whatever depends on a
measurement, and `replay` reads the program again where an outcome must be known first.
"""
