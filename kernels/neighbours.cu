// Votes among a node's neighbours, and mergers between communities, on [row][node] matrices.
// Both add up the edges that lead from a group (a node, or a community) to each other community. Each
// row has a hash table for that, whose size follows the edges and not the square of the communities.
// A thread takes one segment, which is a bounded run of one node's edges, in one row.

// Never 0, which marks an empty slot.
__device__ inline u64 link_key(int group, int label) { return ((u64)group + 1) << 32 | (u64)label; }

__device__ inline i64 link_slot(u64* keys, i64 capacity, u64 key) {
    for (i64 slot = first_slot(key, capacity);; slot = next_slot(slot, capacity)) {
        u64 held = __ldcg(keys + slot);
        if (held == 0) held = atomicCAS(keys + slot, 0ULL, key);
        if (held == 0 || held == key) return slot;
    }
}

// Among equals the highest ticket wins. Its low half is the neighbour.
__device__ inline i64 ticket(u64 key, i64 row, i64 edge, int neighbour) {
    return (i64)(random_bits(key, row, edge) >> 33) << 32 | neighbour;
}

extern "C" __global__ void add_links(
    const int* labels, const int* segment_nodes, const i64* segment_ends, const int* indices, const i64* weights,
    i64 segments, i64 rows, i64 n, i64 capacity, int by_community, u64* keys, i64* links) {
    FOR_EACH(item, rows * segments) {
        const i64 row = item / segments, segment = item - row * segments;
        const int node = segment_nodes[segment], own = labels[row * n + node];
        Accumulator<1> sums(links + row * capacity, 0);
        for (i64 edge = segment_ends[segment]; edge < segment_ends[segment + 1]; edge++) {
            const int label = labels[row * n + indices[edge]];
            const u64 key = link_key(by_community ? own : node, label);
            if (label != own) sums.put(link_slot(keys + row * capacity, capacity, key), {weights[edge]});
        }
        sums.flush();
    }
}

extern "C" __global__ void count_votes(
    const int* labels, const int* segment_nodes, const i64* segment_ends, const int* indices, const i64* weights,
    u64* keys, const i64* links, i64 segments, i64 rows, i64 n, i64 capacity, u64 key, i64 first_row,
    i64* loyal, i64* strongest, i64* allies) {
    FOR_EACH(item, rows * segments) {
        const i64 row = item / segments, segment = item - row * segments;
        const int node = segment_nodes[segment], own = labels[row * n + node];
        i64 sum = 0, most = 0, ally = -1;
        for (i64 edge = segment_ends[segment]; edge < segment_ends[segment + 1]; edge++) {
            const int label = labels[row * n + indices[edge]];
            if (label == own) {
                sum += weights[edge];
                ally = greater(ally, ticket(key, first_row + row, edge, indices[edge]));
            } else {
                const i64 slot = link_slot(keys + row * capacity, capacity, link_key(node, label));
                most = greater(most, links[row * capacity + slot]);
            }
        }
        add(loyal + row * n + node, sum);
        atomicMax(strongest + row * n + node, most);
        atomicMax(allies + row * n + node, ally);
    }
}

extern "C" __global__ void pick_rivals(
    const int* labels, const int* segment_nodes, const i64* segment_ends, const int* indices, u64* keys,
    const i64* links, const i64* strongest, i64 segments, i64 rows, i64 n, i64 capacity, u64 key, i64 first_row,
    i64* rivals) {
    FOR_EACH(item, rows * segments) {
        const i64 row = item / segments, segment = item - row * segments;
        const int node = segment_nodes[segment], own = labels[row * n + node];
        i64 rival = -1;
        for (i64 edge = segment_ends[segment]; edge < segment_ends[segment + 1]; edge++) {
            const int label = labels[row * n + indices[edge]];
            if (label == own) continue;
            const i64 slot = link_slot(keys + row * capacity, capacity, link_key(node, label));
            if (links[row * capacity + slot] == strongest[row * n + node])
                rival = greater(rival, ticket(key, first_row + row, edge, indices[edge]));
        }
        atomicMax(rivals + row * n + node, rival);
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
// then to name the partner that gives it. Positive doubles order as their bits do.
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
        else if (gains[cell] == __double_as_longlong(gain)) atomicMax(partners + cell, other);
    }
}
