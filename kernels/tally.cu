// The pass over the edges, which fills a `Tally`'s table. Its sums are integers, and so the same in any order.

#include "segments.cuh"
#include "tally.cuh"

// Zeroes what the pass adds to: the columns in use, and the hubs' weight inside.
extern "C" __global__ void clear(Tally tally, Segments graph, Inside inside) {
    const unsigned tile = blockIdx.y;
    u64* table = tally.table_of(tile);
    FOR_EACH(word, (i64)(tally.widths[tile] + tally.spare_columns()) * tally.column_words()) table[word] = 0;
    FOR_EACH(item, graph.hub_count << tally.group_bits) {
        const u64 at = tally.group_at(tile, graph.hubs[item >> tally.group_bits], item & tally.groups() - 1);
        if (inside.counts) ((ForGroup<unsigned>*)inside.counts)[at] = {};
        if (inside.weights) ((ForGroup<u64>*)inside.weights)[at] = {};
    }
}

// The next two add up a segment's edges that stay inside the community, in each row of a group. They are given
// `apart`, whose halves are 0 where the two ends have the same label.

// Without weights, the counters are halves of words too. A segment is too short to overflow one.
struct EdgeCounts {
    using Sum = unsigned;
    Group uncut;

    __device__ EdgeCounts(unsigned length) {
        UNROLLED for (int pair = 0; pair < GROUP / 2; pair++) uncut.pairs[pair] = length * 0x00010001;
    }

    __device__ void add(const Group& apart, const Segments&, i64) {
        UNROLLED for (int pair = 0; pair < GROUP / 2; pair++) {
            const unsigned bits = apart.pairs[pair];
            uncut.pairs[pair] -= (((bits & 0x7FFF7FFF) + 0x7FFF7FFF | bits) & 0x80008000) >> 15;  // 1 in a half that is not 0
        }
    }

    __device__ Sum operator[](int member) const { return uncut[member]; }
    __device__ static Sum* kept(const Inside& inside) { return inside.counts; }
};

struct EdgeWeights {
    using Sum = u64;
    Sum sums[GROUP] = {};

    __device__ EdgeWeights(unsigned) {}

    __device__ void add(const Group& apart, const Segments& graph, i64 edge) {
        const u64 weight = graph.weights[edge];
        UNROLLED for (int member = 0; member < GROUP; member++) sums[member] += apart[member] ? 0 : weight;
    }

    __device__ Sum operator[](int member) const { return sums[member]; }
    __device__ static Sum* kept(const Inside& inside) { return inside.weights; }
};

// One group of rows in a tile: its labels at any node.
template <bool IS_WIDE> struct GroupLabels {
    const char *low, *high;
    unsigned stride;  // in bytes, so that a node's address is one multiplication and one addition

    __device__ GroupLabels(const Tally& tally, unsigned tile, unsigned group)
        : low((const char*)(tally.groups_of(tally.low, tile) + group)),
          high(IS_WIDE ? (const char*)(tally.groups_of(tally.high, tile) + group) : nullptr),
          stride((unsigned)sizeof(Group) << tally.group_bits) {}

    __device__ Group low_at(unsigned node) const { return *(const Group*)(low + (u64)node * stride); }
    __device__ Group high_at(unsigned node) const { return IS_WIDE ? *(const Group*)(high + (u64)node * stride) : Group{}; }
};

__device__ inline void add_to_words(const Tally& tally, u64* cell, i64 size, i64 internal, i64 volume) {
    add((i64*)cell + SIZE * tally.tile_rows, size);
    add((i64*)cell + INTERNAL * tally.tile_rows, internal);
    add((i64*)cell + VOLUME * tally.tile_rows, volume);
}

// Only a hub's segments must add to what others have found.
template <class Sums, class Sum> __device__ void keep(Sum* kept, const Sums& sums, u64 loops, unsigned part) {
    ForGroup<Sum> own;
    UNROLLED for (int member = 0; member < GROUP; member++) own.members[member] = sums[member] + (Sum)loops;
    if (part == WHOLE) {
        *(ForGroup<Sum>*)kept = own;
    } else {
        UNROLLED for (int member = 0; member < GROUP; member++) atomicAdd(kept + member, own.members[member]);
    }
}

// A thread takes one segment in one group of rows. A node's first segment also brings its size, self-loop and volume.
template <class Sums, bool IS_WIDE> __device__ void walk(const Tally& tally, const Segments& graph, const Inside& inside) {
    const unsigned tile = blockIdx.y, group = threadIdx.x & tally.groups() - 1;
    const GroupLabels<IS_WIDE> labels(tally, tile, group);
    FOR_EACH(item, graph.count << tally.group_bits) {
        const i64 segment = item >> tally.group_bits, start = graph.starts[segment];
        const unsigned node = graph.nodes[segment], length = graph.lengths[segment], part = graph.parts[segment];
        const Group own_low = labels.low_at(node), own_high = labels.high_at(node);
        Sums sums(length);
        _Pragma("unroll 4") for (i64 edge = start; edge < start + length; edge++) {
            const Group low = labels.low_at(graph.indices[edge]), high = labels.high_at(graph.indices[edge]);
            Group apart;
            UNROLLED for (int pair = 0; pair < GROUP / 2; pair++)
                apart.pairs[pair] = own_low.pairs[pair] ^ low.pairs[pair] | own_high.pairs[pair] ^ high.pairs[pair];
            sums.add(apart, graph, edge);
        }

        const u64 size = part != LATER, loops = size ? 2 * graph.loops[node] : 0, volume = size ? graph.strength[node] : 0;
        if (auto* kept = Sums::kept(inside)) keep(kept + tally.group_at(tile, node, group) * GROUP, sums, loops, part);
        auto each_cell = [&](auto add_to) {
            UNROLLED for (int member = 0; member < GROUP; member++) {
                const unsigned row = member * tally.groups() + group, label = own_low[member] | own_high[member] << 16;
                if (row >= tally.rows_in(tile)) break;
                add_to(tally.cell(tile, label, row, (unsigned)segment & tally.copies - 1), (u64)sums[member]);
            }
        };
        if (tally.words == 1) {
            const u64 of_node = size | loops << tally.internal_bit | volume << tally.volume_bit;
            each_cell([&](u64* cell, u64 sum) { atomicAdd(cell, of_node + (sum << tally.internal_bit + graph.is_halved)); });
        } else if (!graph.shift) {
            each_cell([&](u64* cell, u64 sum) { add_to_words(tally, cell, size, loops + (sum << graph.is_halved), volume); });
        }
    }
}

extern "C" __global__ void __launch_bounds__(BLOCK, 4) count_edges(Tally tally, Segments graph, Inside inside) {
    if (tally.widths[blockIdx.y] > NARROW_LABELS) walk<EdgeCounts, true>(tally, graph, inside);
    else walk<EdgeCounts, false>(tally, graph, inside);
}

extern "C" __global__ void __launch_bounds__(BLOCK, 3) weigh_edges(Tally tally, Segments graph, Inside inside) {
    if (tally.widths[blockIdx.y] > NARROW_LABELS) walk<EdgeWeights, true>(tally, graph, inside);
    else walk<EdgeWeights, false>(tally, graph, inside);
}

// Where the nodes count in different units, a community counts in the coarsest of its members'. So the pass only keeps
// each node's weight inside. This runs twice after it: to find those units, and then to add the nodes up in them.
extern "C" __global__ void add_in_units(Tally tally, Segments graph, Inside inside, int has_units) {
    const unsigned tile = blockIdx.y;
    FOR_EACH(item, (i64)tally.n * tally.tile_rows) {
        const unsigned node = (unsigned)(item / tally.tile_rows), row = item % tally.tile_rows;
        if (row >= tally.rows_in(tile)) continue;
        const unsigned label = tally.label(tile, node, row);
        const u64 own = FINEST_SHIFT - graph.shift[node];
        u64* coarsest = tally.coarseness(tile, label, row);
        if (has_units) {
            const u64 lost = lesser<u64>(*coarsest - own, 63);
            const i64 internal = inside.weights[tally.place(tile, node, row)];
            add_to_words(tally, tally.cell(tile, label, row, node & tally.copies - 1), 1, internal >> lost, graph.strength[node] >> lost);
        } else if (own > __ldcg(coarsest)) {
            atomicMax(coarsest, own);
        }
    }
}

// The table as three matrices of [row][label], with zeros beyond a tile's width.
extern "C" __global__ void write_sums(Tally tally, i64 columns, i64* size, double* internal, double* volume) {
    const unsigned tile = blockIdx.y;
    FOR_EACH(item, columns * tally.rows_in(tile)) {
        const unsigned row = (unsigned)(item / columns), label = (unsigned)(item - row * columns);
        const Community found = label < tally.widths[tile] ? tally.community(tile, label, row) : Community{};
        const i64 at = tally.first_row(tile) * columns + item;
        size[at] = (i64)found.size;
        internal[at] = found.internal;
        volume[at] = found.volume;
    }
}
