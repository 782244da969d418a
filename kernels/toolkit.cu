// What only users' own optimisers and objectives ask for, on [row][node] matrices.

// A node's place is the lowest node that it reaches inside its community, and then its distance from that, in one word.
// Places only fall, to one fixed point, so the order in which threads see each other's does not matter.
extern "C" __global__ void relax_places(
    const int* labels, const i64* indptr, const int* indices, i64 rows, i64 n, u64* places, int* has_changed) {
    FOR_EACH(item, rows * n) {
        const i64 node = item % n, first = item - node;
        u64 least = ~0ULL;
        for (i64 entry = indptr[node]; entry < indptr[node + 1]; entry++) {
            const i64 other = first + indices[entry];
            if (labels[other] == labels[item]) least = lesser(least, __ldcg(places + other) + 1);
        }
        if (least < atomicMin(places + item, least)) atomicMax(has_changed, 1);
    }
}

extern "C" __global__ void start_places(i64 rows, i64 n, u64* places) {
    FOR_EACH(item, rows * n) places[item] = (u64)(item % n) << 32;
}

// Each node names its first neighbour that is a step nearer to the root. A root names its first one in the community.
extern "C" __global__ void genes_of_places(
    const int* labels, const i64* indptr, const int* indices, const u64* places, i64 rows, i64 n, int* genes) {
    FOR_EACH(item, rows * n) {
        const i64 node = item % n, first = item - node;
        int gene = (int)node;
        for (i64 entry = indptr[node + 1] - 1; entry >= indptr[node]; entry--) {
            const i64 other = first + indices[entry];
            const bool leads = (unsigned)places[item] == 0 || places[other] + 1 == places[item];
            if (labels[other] == labels[item] && leads) gene = indices[entry];
        }
        genes[item] = gene;
    }
}

// sums[row][label][column] += values[node][column], from zeros.
extern "C" __global__ void label_sums(
    const int* labels, const i64* values, i64 rows, i64 n, i64 width, i64 columns, i64* sums) {
    FOR_EACH(item, rows * n * columns) {
        const i64 cell = item / columns, column = item % columns;
        add(sums + (cell / n * width + labels[cell]) * columns + column, values[cell % n * columns + column]);
    }
}
