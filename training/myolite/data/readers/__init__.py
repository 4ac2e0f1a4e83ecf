"""One reader for each kind of file. Each returns a Dataset of that file alone.

Until `folders.merge` has joined them, `rate_hz` is 0 where the file does not say, `classes` is
empty where it has no labels, and samples may hold NaN.
"""
