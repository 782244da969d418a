// Running sums within a block.

// The block calls store(i, the sum of the values before i) for i from `first` to `end`. Returns the sum of all.
// `cells` is shared memory, with a word for each warp.
template <class Value, class Store> __device__ i64 scan(i64* cells, i64 first, i64 end, Value value, Store store) {
    const int lane = threadIdx.x % WARP, warp = threadIdx.x / WARP;
    i64 total = 0;
    for (i64 tile = first; tile < end; tile += BLOCK) {
        const i64 i = tile + threadIdx.x, own = i < end ? value(i) : 0;
        i64 sum = own;
        for (int gap = 1; gap < WARP; gap *= 2)
            if (const i64 below = __shfl_up_sync(~0u, sum, gap); lane >= gap) sum += below;
        if (lane == WARP - 1) cells[warp] = sum;
        __syncthreads();
        sum += total;
        for (int other = 0; other < BLOCK / WARP; other++) total += cells[other], sum += other < warp ? cells[other] : 0;
        __syncthreads();
        if (i < end) store(i, sum - own);
    }
    return total;
}

template <class Value> __device__ i64 block_sum(i64* cells, i64 first, i64 end, Value value) {
    i64 own = 0;
    for (i64 i = first + threadIdx.x; i < end; i += BLOCK) own += value(i);
    return scan(cells, 0, BLOCK, [&](i64) { return own; }, [](i64, i64) {});
}
