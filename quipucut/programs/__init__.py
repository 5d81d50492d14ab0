"""The engine for circuits with measurements, feedback and noise. `docs/programs.md` explains it."""
