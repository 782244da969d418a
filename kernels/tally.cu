// From packed[node][row] to sums over communities, in fixed point. The row is the fastest index of
// every array and of the threads, so a warp reads one edge and 32 adjacent labels.
// A null `weights` means that all are 1. A null `shift` means that all nodes count in one unit.

// A thread takes one segment, which is a bounded run of one node's edges, for one row.
extern "C" __global__ void inside_weights(
    const int* __restrict__ packed, const int* __restrict__ segment_nodes, const i64* __restrict__ segment_ends,
    const int* __restrict__ indices, const i64* __restrict__ weights, i64 segments, i64 rows, i64* inside) {
    FOR_EACH(item, segments * rows) {
        const i64 segment = item / rows, row = item - segment * rows, cell = segment_nodes[segment] * rows + row;
        const int label = packed[cell];
        i64 sum = 0;
        for (i64 edge = segment_ends[segment], end = segment_ends[segment + 1]; edge < end; edge++)
            if (packed[indices[edge] * rows + row] == label) sum += weights ? weights[edge] : 1;
        add(inside + cell, sum);
    }
}

// Lowers shifts[label][row] to the least shift among the community's members.
extern "C" __global__ void coarsest_shifts(const int* packed, const i64* shift, i64 n, i64 rows, i64* shifts) {
    FOR_EACH(item, n * rows) {
        i64* least = shifts + packed[item] * rows + item % rows;
        if (shift[item / rows] < __ldcg(least)) atomicMin(least, shift[item / rows]);
    }
}

// A thread adds `run` nodes of one row to table[plane][copy][label][row]. The planes are size, internal
// weight and volume. Where communities are few, threads spread over several copies.
extern "C" __global__ void tally(
    const int* packed, const i64* inside, const i64* loops, const i64* strength, const i64* shift,
    const i64* shifts, i64 n, i64 rows, i64 run, i64 width, i64 copies, i64* table) {
    const i64 runs = (n + run - 1) / run;
    FOR_EACH(item, runs * rows) {
        const i64 first = item / rows, row = item - first * rows;
        Accumulator<3> sums(table + first % copies * width * rows, copies * width * rows);
        for (i64 node = first; node < n; node += runs) {
            const i64 cell = packed[node * rows + row] * rows + row;
            const i64 coarsen = shift ? lesser(shift[node] - shifts[cell], 63LL) : 0;
            sums.put(cell, {1, (inside[node * rows + row] + 2 * loops[node]) >> coarsen, strength[node] >> coarsen});
        }
        sums.flush();
    }
}

// Adds the copies up, into sums[plane][label][row]: size, internal weight, volume and cut.
extern "C" __global__ void fold(
    const i64* table, const i64* shifts, i64 cells, i64 copies, double unit, double* sums) {
    FOR_EACH(cell, cells) {
        i64 size = 0, internal = 0, volume = 0;
        for (i64 copy = 0; copy < copies; copy++) {
            size += table[copy * cells + cell];
            internal += table[(copies + copy) * cells + cell];
            volume += table[(2 * copies + copy) * cells + cell];
        }
        const double scale = shifts ? unit * __longlong_as_double((1023 - shifts[cell]) << 52) : unit;
        sums[cell] = (double)size;
        sums[cells + cell] = (double)internal * scale;
        sums[2 * cells + cell] = (double)volume * scale;
        sums[3 * cells + cell] = (double)(volume - internal) * scale;
    }
}
