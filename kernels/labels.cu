// Relabelling and locus decoding, on [row][node] matrices. Both find the first member of each node's
// community; a running count of those first members then numbers the communities by appearance.

#include "forest.cuh"
#include "label_table.cuh"

extern "C" __global__ void claim_labels(const void* labels, int label_bytes, i64 rows, i64 n, i64 capacity, int* slots) {
    with_words(labels, label_bytes, [&](const auto* typed) {
        FOR_EACH(item, rows * n) claim(typed + item / n * n, (int)(item % n), slots + item / n * capacity, capacity);
    });
}

extern "C" __global__ void first_by_label(
    const void* labels, int label_bytes, int* slots, i64 rows, i64 n, i64 capacity, int* first, int* is_first) {
    with_words(labels, label_bytes, [&](const auto* typed) {
        FOR_EACH(item, rows * n) {
            first[item] = *slot_of(typed + item / n * n, (int)(item % n), slots + item / n * capacity, capacity);
            is_first[item] = first[item] == item % n;
        }
    });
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
