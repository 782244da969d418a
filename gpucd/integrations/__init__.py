"""gpucd inside other tools: scanpy, NetworkX and GraphRAG."""
