// From labels[row][node] to packed[node][row], through shared memory so that both sides are coalesced.
// On the way it finds the highest label, and the rows with a label that cannot index a table of n columns.

constexpr int TILE = 32;

// status[0] receives the highest label; status[1] and outside[row] become 1 for a label outside 0..n-1.
template <class Label>
__device__ void pack(const Label* labels, i64 rows, i64 n, int* packed, int* outside, int* status) {
    __shared__ int tile[TILE][TILE + 1];  // the spare column avoids bank conflicts
    const int x = threadIdx.x % TILE, first_y = threadIdx.x / TILE, step = blockDim.x / TILE;
    const i64 across = (n + TILE - 1) / TILE, tiles = across * ((rows + TILE - 1) / TILE);
    int highest = 0;
    for (i64 number = blockIdx.x; number < tiles; number += gridDim.x) {
        const i64 first_row = number / across * TILE, first_node = number % across * TILE;
        for (int y = first_y; y < TILE && first_row + y < rows && first_node + x < n; y += step) {
            const Label label = labels[(first_row + y) * n + first_node + x];
            tile[y][x] = (int)label;
            if (label >= 0 && label < n) {
                highest = greater(highest, (int)label);
            } else if (!__ldcg(outside + first_row + y)) {
                atomicMax(outside + first_row + y, 1);
                atomicMax(status + 1, 1);
            }
        }
        __syncthreads();
        for (int y = first_y; y < TILE && first_node + y < n && first_row + x < rows; y += step)
            packed[(first_node + y) * rows + first_row + x] = tile[x][y];
        __syncthreads();
    }
    if (highest > __ldcg(status)) atomicMax(status, highest);
}

extern "C" __global__ void pack_32(const int* labels, i64 rows, i64 n, int* packed, int* outside, int* status) {
    pack(labels, rows, n, packed, outside, status);
}

extern "C" __global__ void pack_64(const i64* labels, i64 rows, i64 n, int* packed, int* outside, int* status) {
    pack(labels, rows, n, packed, outside, status);
}
