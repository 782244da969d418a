"""The NetworkX backend. NetworkX imports this module as it starts, so it imports nothing."""

_LEIDEN = "Leiden's algorithm in parallel. A seed gives one answer on every machine. `max_level` is not supported."


def get_info() -> dict[str, object]:
    """What NetworkX shows of the backend, and the functions that it may send here."""
    notes = {
        "leiden_communities": f"{_LEIDEN} `theta` has no effect.",
        "louvain_communities": f"{_LEIDEN} Nor is `threshold`.",
        "modularity": "Negative weights are not supported.",
    }
    return {
        "backend_name": "gpucd",
        "project": "gpucd",
        "package": "gpucd",
        "short_summary": "Fast community detection on a CPU or a GPU.",
        "functions": {name: {"additional_docs": note} for name, note in notes.items()},
    }
