"""The benchmarks: fixed protocols on public recordings."""
