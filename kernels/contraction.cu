// Contracting a level. Each block of nodes has a hash table of its neighbours, which room[block] locates.

#include "tables.cuh"
#include "job.cuh"

// Each row of the grid fills a row of `sums`: the blocks' entries, their masses, and their loads.
extern "C" __global__ void size_blocks(
    const i64* indptr, const i64* masses, const i64* loads, const int* labels, i64 n, i64 blocks, i64* sums) {
    const i64 row = blockIdx.y;
    Accumulator<1> totals(sums + row * blocks, 0);
    FOR_EACH(node, n)
        totals.put(labels[node], {row > 1 ? loads[node] : row ? masses[node] : indptr[node + 1] - indptr[node]});
    totals.flush();
}

// A node's edges are first added up in shared memory, so that a block's table sees each pair once a node.
// The job's `start` is the blocks, and its queue has every node.
extern "C" __global__ void gather_links(const Job* jobs, const i64* room, unsigned* keys, i64* sums, i64* degrees) {
    __shared__ Shared shared;
    const Job job = jobs[0];
    auto first = [&](int kind) { return job.counters[STARTS + kind * SUB_ROUNDS]; };
    auto end = [&](int kind) { return first(kind + 1); };
    by_degree(shared, job.queue, first, end, job.indptr, [&](auto& team, const Item& item) {
        const int block = job.start[item.node];
        team.tally(item, job.weights, [&](i64 entry) {
            const int other = job.start[job.indices[entry]];
            return other == block ? -1 : other;
        });
        const Table table{keys + room[block], sums + room[block], (unsigned)(room[block + 1] - room[block]), 1};
        i64 found = 0;
        team.each_label([&](unsigned other, i64 link) { found += table.put(other, link); });
        add(degrees + block, found);
    });
}

// A thread takes a slot, moves it to its block's row, and clears it. `degrees` count down to 0.
extern "C" __global__ void compact_links(
    const i64* room, const i64* indptr, i64 blocks, unsigned* keys, i64* sums, i64* degrees, int* indices, i64* weights) {
    each_entry_of(room, blocks, [&](i64 block, i64 slot) {
        if (!keys[slot]) return;
        const i64 entry = indptr[block] + (i64)atomicAdd((u64*)degrees + block, ~0ULL) - 1;
        indices[entry] = (int)keys[slot] - 1, weights[entry] = sums[slot];
        keys[slot] = 0, sums[slot] = 0;
    });
}
