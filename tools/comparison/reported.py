"""What the papers themselves report."""

HEADLINES = {
    "reddy2021": "0.68; UCI database 2, 1,800 trials",
    "lavin2019": "1.00; NinaPro DB2, across people",
    "santacruz": "CCM 0.837; one amputee, 4 implanted channels, 4 classes",
    "deepconvlstm": "none; it set out to beat 0.666 on DB1, 50 movements",
}

# Accuracy on another person, which is per output for a binary loss; and seconds an epoch.
LAVIN = {
    ("cnn", "raw", "categorical"): (0.50, 76.6),
    ("cnn", "raw", "binary"): (0.945, 69.4),
    ("cnn", "rms", "categorical"): (0.485, 1),
    ("cnn", "rms", "binary"): (0.941, 1),
    ("ann", "raw", "categorical"): (0.50, 75.2),
    ("ann", "raw", "binary"): (0.945, 74.6),
    ("ann", "rms", "categorical"): (0.04, 1),
    ("ann", "rms", "binary"): (0.944, 1),
    ("windowed", "raw", "categorical"): (1.0, 111.8),
    ("windowed", "raw", "binary"): (1.0, 107.2),
    ("windowed", "rms", "categorical"): (0.51, 1),
    ("windowed", "rms", "binary"): (0.945, 1),
}

# CCM under the standard and the tolerance condition. Sessions 10 and 12 are our days 2 and 3.
SANTACRUZ = {
    ("day2", "softmax", 1): (0.7434, 0.7215),
    ("day2", "softmax", 2): (0.8013, 0.7520),
    ("day2", "sigmoid", 1): (0.5174, 0.4957),
    ("day2", "sigmoid", 2): (0.6914, 0.6110),
    ("day3", "softmax", 1): (0.6161, 0.6125),
    ("day3", "softmax", 2): (0.7324, 0.7103),
    ("day3", "sigmoid", 1): (0.6578, 0.6224),
    ("day3", "sigmoid", 2): (0.7499, 0.6962),
    ("pooled", "softmax", 1): (0.8583, 0.8139),
    ("pooled", "softmax", 2): (0.8026, 0.7268),
    ("pooled", "sigmoid", 1): (0.8317, 0.8187),
    ("pooled", "sigmoid", 2): (0.8368, 0.7582),
}
