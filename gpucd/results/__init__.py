"""What a search returns, and what follows from it: hierarchies, updates, ids, summaries and files."""
