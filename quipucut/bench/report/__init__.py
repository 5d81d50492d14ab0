"""The comparison with the paper: its tables and figures, a verdict on each claim, and the PDF.

`python -m quipucut.bench.report` analyses the rows of a run, or builds its report. It measures
nothing.
"""
