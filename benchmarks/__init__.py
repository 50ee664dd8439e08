"""Measurements behind the figures in docs/results.md. Run each as `python -m benchmarks.NAME`."""

import os

# Ratios and seeds spread over processes both want one thread each.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
