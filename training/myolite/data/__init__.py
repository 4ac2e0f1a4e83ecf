"""Recordings: reading them, judging them, splitting them, and simulating them.

Reading goes down this list, and each part imports only from those after it:

    load, from_arrays   the two ways in
    folders/            many files as one data set: which files, their labels, one rate and unit
    readers/            one module for each kind of file
    text/               from lines of text to a table
    tables/             from a table to recordings: which column is what, the rate, the gaps

    Shared terms        recording, options, limits, units, labels, rest, takes, resample
    Judging             quality (of an array), review (of a data set), summary, plot
    For training        split, counts, corpus
    Made-up signals     simulate, troubles
"""
