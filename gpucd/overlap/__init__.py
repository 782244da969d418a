"""From a front of partitions to communities that overlap. docs/overlap.md has the model."""
