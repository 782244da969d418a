"""Local search within constraints on the communities. It runs on the host, a node after another."""
