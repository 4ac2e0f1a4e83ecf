"""Runs an engine by itself on the emulated Cortex-M4, and counts what it executes."""
