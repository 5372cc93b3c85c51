"""The Python behind the scripts: benchmarks, the reproduction of the paper, and long checks."""
