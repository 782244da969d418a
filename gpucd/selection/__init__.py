"""Selection. It runs on the host, on (rows, objectives) matrices of costs, where lower is better."""

__all__: list[str] = []
