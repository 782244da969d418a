// Union-find, in which up[node] is how far below the node its parent lies, and 0 at a root. Parents are
// always lower, so a root is its component's first member, and halving a path is safe under any race.
__device__ inline int root_of(int* up, int node) {
    for (int step; (step = __ldcg(up + node)) != 0;) {
        const int further = __ldcg(up + node - step);
        if (further) __stcg(up + node, step + further);
        node -= step + further;
    }
    return node;
}

__device__ inline void join(int* up, int a, int b) {
    while ((a = root_of(up, a)) != (b = root_of(up, b))) {
        const int high = greater(a, b);
        if (atomicCAS(up + high, 0, high - lesser(a, b)) == 0) break;
    }
}
