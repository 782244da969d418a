// Finding the first node of each label in a row, whatever the labels' values. The row's hash table holds nodes, and
// a node's key is its label. An empty slot holds -1.

// The slot of the node's label, which it claims if the label is new.
template <class Label> __device__ int* slot_of(const Label* labels, int node, int* slots, i64 capacity) {
    for (i64 slot = first_slot((u64)labels[node], capacity);; slot = next_slot(slot, capacity)) {
        int holder = __ldcg(slots + slot);
        if (holder < 0) holder = atomicCAS(slots + slot, -1, node);
        if (holder < 0 || labels[holder] == labels[node]) return slots + slot;
    }
}

// Once all nodes have done this, each slot holds its label's first node.
template <class Label> __device__ void claim(const Label* labels, int node, int* slots, i64 capacity) {
    int* slot = slot_of(labels, node, slots, capacity);
    if (node < __ldcg(slot)) atomicMin(slot, node);  // most of a large community only reads
}
