"""A script: TFLite Micro allocates the model on standard input and reports on standard error.

It has a process of its own because the library prints from C++, and aborts on some models.
"""

import sys

if __name__ == "__main__":
    from tflite_micro import runtime

    model = sys.stdin.buffer.read()
    runtime.Interpreter.from_bytes(model, arena_size=int(sys.argv[1])).print_allocations()
