// Relabelling and locus decoding, on [row][node] matrices. Both find the first member of each node's
// community; a running count of those first members then numbers the communities by appearance.

#include "forest.cuh"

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

extern "C" __global__ void join_links(const int* genes, i64 rows, i64 n, int* ups) {
    FOR_EACH(item, rows * n) join(ups + item / n * n, (int)(item % n), genes[item]);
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
