"""What the benchmarks' commands share: their loops, their processes and their tables."""
