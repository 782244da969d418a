"""Using the features of the nodes: they become further edges, and the usual search runs on those."""
