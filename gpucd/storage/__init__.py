"""Results and checkpoints on disk. See docs/stored-formats.md."""
