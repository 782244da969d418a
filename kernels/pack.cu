// From labels[row][node], of any width, to the tiles of a `Tally`.

#include "label_table.cuh"
#include "scan.cuh"
#include "tally.cuh"

// A thread takes one group of rows, for some nodes. The rows that fill up the last tile have the label 0.
template <class Label> __device__ void pack_group(const Tally& tally, const Label* labels, unsigned* highest) {
    const unsigned tile = blockIdx.y, group = threadIdx.x & tally.groups() - 1;
    const Label* first_row = labels + (u64)(tally.first_row(tile) + lesser(group, tally.rows_in(tile) - 1)) * tally.n;
    unsigned most[GROUP] = {};
    FOR_EACH(item, (i64)tally.n << tally.group_bits) {
        Group low = {}, high = {};
        UNROLLED for (int member = 0; member < GROUP; member++) {
            const u64 at = (u64)member * tally.groups() * tally.n + (item >> tally.group_bits);
            const bool is_real = member * tally.groups() + group < tally.rows_in(tile);
            const unsigned label = is_real ? (unsigned)lesser<u64>(first_row[at], ~0u) : 0;
            most[member] = greater(most[member], label);
            low.pairs[member / 2] |= (label & 0xFFFF) << member % 2 * 16;
            high.pairs[member / 2] |= label >> 16 << member % 2 * 16;
        }
        tally.groups_of(tally.low, tile)[item] = low;
        if (tally.high) tally.groups_of(tally.high, tile)[item] = high;
    }
    UNROLLED for (int member = 0; member < GROUP; member++) atomicMax(highest + member * tally.groups() + group, most[member]);
}

// On the way it finds each row's highest label.
extern "C" __global__ void pack(Tally tally, const void* labels, int label_bytes) {
    __shared__ unsigned highest[MOST_TILE];
    if (threadIdx.x < MOST_TILE) highest[threadIdx.x] = 0;
    __syncthreads();
    with_words(labels, label_bytes, [&](const auto* typed) { pack_group(tally, typed, highest); });
    __syncthreads();
    if (threadIdx.x < tally.rows_in(blockIdx.y))
        atomicMax(tally.highest + tally.first_row(blockIdx.y) + threadIdx.x, highest[threadIdx.x]);
}

// The block numbers a row's communities by first appearance, and returns how many there are.
// Its hash table borrows memory from the sums, which are cleared afterwards.
template <class Label> __device__ unsigned renumber_row(const Tally& tally, const Label* labels, unsigned row, i64* cells) {
    const unsigned tile = blockIdx.y;
    const i64 n = tally.n, capacity = 2 * n;
    int* slots = (int*)tally.table_of(tile) + row * capacity;
    for (i64 slot = threadIdx.x; slot < capacity; slot += BLOCK) slots[slot] = -1;
    __syncthreads();
    for (i64 node = threadIdx.x; node < n; node += BLOCK) claim(labels, (int)node, slots, capacity);
    __syncthreads();

    int first;  // of the community of the node that this thread is at
    auto is_first = [&](i64 node) { return (first = *slot_of(labels, (int)node, slots, capacity)) == node; };
    const i64 count = scan(cells, 0, n, is_first, [&](i64 node, i64 number) {
        if (node != first) return;
        tally.low[tally.place(tile, first, row)] = (u16)number;
        if (tally.high) tally.high[tally.place(tile, first, row)] = (u16)(number >> 16);
    });
    __syncthreads();
    for (i64 node = threadIdx.x; node < n; node += BLOCK) {
        if (is_first(node)) continue;
        const u64 from = tally.place(tile, first, row), to = tally.place(tile, (unsigned)node, row);
        tally.low[to] = tally.low[from];
        if (tally.high) tally.high[to] = tally.high[from];
    }
    return (unsigned)count;
}

// A block takes a row. It renumbers one that has a label outside 0..n-1, and notes the tile's width.
extern "C" __global__ void renumber(Tally tally, const void* labels, int label_bytes) {
    __shared__ i64 cells[BLOCK / WARP];
    for (unsigned row = blockIdx.x; row < tally.rows_in(blockIdx.y); row += gridDim.x) {
        const u64 given = tally.first_row(blockIdx.y) + row;
        unsigned width = tally.highest[given] + 1;
        if (tally.highest[given] >= tally.n)
            with_words(labels, label_bytes, [&](const auto* typed) { width = renumber_row(tally, typed + given * tally.n, row, cells); });
        if (threadIdx.x == 0) atomicMax(tally.widths + blockIdx.y, width);
    }
}
