"""Our engine beside TFLite Micro, on the emulator: the figures of docs/engine.md."""
