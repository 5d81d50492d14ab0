"""From stored measurements to findings, verdicts on the paper's claims, and the report."""
