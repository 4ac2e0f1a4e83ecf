"""Accuracy, delay and false activations."""
