"""The benchmark harness: baselines, the runner, agreement checks, tables and figures."""
