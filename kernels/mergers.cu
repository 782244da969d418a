// Mergers between communities, on [row][node] matrices. The edges that lead from each community to each
// other one are added up in a hash table for each row, whose size follows the edges and not the square of
// the communities.

#include "segments.cuh"

// Never 0, which marks an empty slot.
__device__ inline u64 link_key(int group, int label) { return ((u64)group + 1) << 32 | (u64)label; }

__device__ inline i64 link_slot(u64* keys, i64 capacity, u64 key) {
    for (i64 slot = first_slot(key, capacity);; slot = next_slot(slot, capacity)) {
        u64 held = __ldcg(keys + slot);
        if (held == 0) held = atomicCAS(keys + slot, 0ULL, key);
        if (held == 0 || held == key) return slot;
    }
}

// A thread takes one segment in one row.
extern "C" __global__ void add_links(
    const int* labels, Segments graph, const i64* weights, i64 rows, i64 n, i64 capacity, u64* keys, i64* links) {
    FOR_EACH(item, rows * graph.count) {
        const i64 row = item / graph.count, segment = item - row * graph.count, start = graph.starts[segment];
        const int own = labels[row * n + graph.nodes[segment]];
        Accumulator<1> sums(links + row * capacity, 0);
        for (i64 edge = start; edge < start + graph.lengths[segment]; edge++) {
            const int label = labels[row * n + graph.indices[edge]];
            if (label != own) sums.put(link_slot(keys + row * capacity, capacity, link_key(own, label)), {weights[edge]});
        }
        sums.flush();
    }
}

// A thread adds the strengths of `run` nodes to volumes[row][label].
extern "C" __global__ void add_volumes(const int* labels, const i64* strength, i64 rows, i64 n, i64 run, i64* volumes) {
    const i64 runs = (n + run - 1) / run;
    FOR_EACH(item, rows * runs) {
        const i64 row = item / runs;
        Accumulator<1> sums(volumes + row * n, 0);
        for (i64 node = item % runs; node < n; node += runs) sums.put(labels[row * n + node], {strength[node]});
        sums.flush();
    }
}

// A thread takes a slot. It runs twice: with null `partners` to find each community's highest gain, and
// then to name the partner that gives it, counted from 1. Positive doubles order as their bits do.
extern "C" __global__ void weigh_mergers(
    const u64* keys, const i64* links, const i64* volumes, i64 rows, i64 n, i64 capacity, double two_m,
    i64* gains, int* partners) {
    FOR_EACH(item, rows * capacity) {
        if (keys[item] == 0) continue;
        const i64 start = item / capacity * n, cell = start + (i64)(keys[item] >> 32) - 1;
        const int other = (int)(unsigned)keys[item];
        const double gain = (double)links[item] * two_m - (double)volumes[cell] * (double)volumes[start + other];
        if (gain <= 0) continue;
        if (!partners) atomicMax(gains + cell, __double_as_longlong(gain));
        else if (gains[cell] == __double_as_longlong(gain)) atomicMax(partners + cell, other + 1);
    }
}

// Two communities that are each other's partner take the lower of their labels.
extern "C" __global__ void merge_partners(const int* labels, const int* partners, i64 rows, i64 n, int* out) {
    FOR_EACH(item, rows * n) {
        const int* of_row = partners + item / n * n;
        const int label = labels[item], partner = of_row[label] - 1;
        out[item] = partner >= 0 && of_row[partner] - 1 == label ? lesser(label, partner) : label;
    }
}
