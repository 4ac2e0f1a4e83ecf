"""The published systems beside the default model: the figures of docs/papers.md."""
