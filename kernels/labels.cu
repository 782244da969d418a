// Relabelling and locus decoding, on [row][node] matrices. Both find the first member of each node's
// community; a running count of those first members then numbers the communities by appearance.

// A row's hash table holds nodes, and a node's key is its label. An empty slot holds -1.
// Returns the slot of the node's label, which it claims if it is new.
__device__ inline int* slot_of(const i64* labels, int node, int* slots, i64 capacity) {
    for (i64 slot = first_slot((u64)labels[node], capacity);; slot = next_slot(slot, capacity)) {
        int holder = __ldcg(slots + slot);
        if (holder < 0) holder = atomicCAS(slots + slot, -1, node);
        if (holder < 0 || labels[holder] == labels[node]) return slots + slot;
    }
}

extern "C" __global__ void claim_labels(const i64* labels, i64 rows, i64 n, i64 capacity, int* slots) {
    FOR_EACH(item, rows * n) {
        const i64 row = item / n;
        const int node = (int)(item - row * n);
        int* slot = slot_of(labels + row * n, node, slots + row * capacity, capacity);
        if (node < __ldcg(slot)) atomicMin(slot, node);  // most of a large community only reads
    }
}

extern "C" __global__ void first_by_label(
    const i64* labels, int* slots, i64 rows, i64 n, i64 capacity, int* first, int* is_first) {
    FOR_EACH(item, rows * n) {
        const i64 row = item / n;
        const int node = (int)(item - row * n);
        first[item] = *slot_of(labels + row * n, node, slots + row * capacity, capacity);
        is_first[item] = first[item] == node;
    }
}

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

extern "C" __global__ void join_links(const int* genes, i64 rows, i64 n, int* ups) {
    FOR_EACH(item, rows * n) join(ups + item / n * n, (int)(item % n), genes[item]);
}

// For one row: joins the ends of each edge that lies inside a group.
extern "C" __global__ void join_edges(const i64* indptr, const int* indices, const i64* groups, i64 n, int* ups) {
    each_entry_of(indptr, n, [&](i64 node, i64 entry) {
        const int other = indices[entry];
        if (other < node && groups[other] == groups[node]) join(ups, (int)node, other);
    });
}

extern "C" __global__ void first_by_link(int* ups, i64 rows, i64 n, int* first, int* is_first) {
    FOR_EACH(item, rows * n) {
        first[item] = root_of(ups + item / n * n, (int)(item % n));
        is_first[item] = first[item] == item % n;
    }
}

// `counts` is the running sum of is_first over the whole chunk.
extern "C" __global__ void number_communities(const int* first, const int* counts, i64 rows, i64 n, int* out) {
    FOR_EACH(item, rows * n) {
        const int* count = counts + item / n * n;
        out[item] = count[first[item]] - count[0];
    }
}
