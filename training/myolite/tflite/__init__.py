"""Anyone's .tflite file: reading it, running it, and checking it for a board."""
