// Random numbers, crossover and mutation, on [row][node] matrices, with a thread for each gene.

extern "C" __global__ void uniform(u64 key, i64 rows, i64 n, double* out) {
    FOR_EACH(item, rows * n) out[item] = (double)(random_bits(key, item / n, item % n) >> 11) * (1.0 / (1LL << 53));
}

// One random word a gene: bit 0 picks the parent, bits 1-31 decide mutation, the rest pick a neighbour.
// recipes[child] holds its two parents, and the threshold of mutation.
extern "C" __global__ void breed(
    const int* genes, const i64* recipes, const i64* indptr, const int* indices, u64 key, i64 rows, i64 n, int* children) {
    FOR_EACH(item, rows * n) {
        const i64 row = item / n, node = item - row * n;
        const u64 bits = random_bits(key, row, node);
        if ((unsigned)bits >> 1 < recipes[3 * row + 2]) {
            const i64 degree = indptr[node + 1] - indptr[node];
            children[item] = degree ? indices[indptr[node] + ((i64)(bits >> 32) * degree >> 32)] : (int)node;
        } else {
            children[item] = genes[recipes[3 * row + (bits & 1)] * n + node];
        }
    }
}
