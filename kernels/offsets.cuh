// Running sums over a whole grid.

// The block calls store(i, the sum of the values before i) for i from `first` to `end`. Returns the sum of all.
template <class Value, class Store> __device__ i64 scan(Shared& shared, i64 first, i64 end, Value value, Store store) {
    const int lane = threadIdx.x % WARP, warp = threadIdx.x / WARP;
    i64 total = 0;
    for (i64 tile = first; tile < end; tile += BLOCK) {
        const i64 i = tile + threadIdx.x, own = i < end ? value(i) : 0;
        i64 sum = own;
        for (int gap = 1; gap < WARP; gap *= 2)
            if (const i64 below = __shfl_up_sync(~0u, sum, gap); lane >= gap) sum += below;
        if (lane == WARP - 1) shared.cells[warp] = sum;
        __syncthreads();
        sum += total;
        for (int other = 0; other < BLOCK / WARP; other++)
            total += shared.cells[other], sum += other < warp ? shared.cells[other] : 0;
        __syncthreads();
        if (i < end) store(i, sum - own);
    }
    return total;
}

template <class Value> __device__ i64 block_sum(Shared& shared, i64 first, i64 end, Value value) {
    i64 own = 0;
    for (i64 i = first + threadIdx.x; i < end; i += BLOCK) own += value(i);
    return scan(shared, 0, BLOCK, [&](i64) { return own; }, [](i64, i64) {});
}

// Fills offsets[0:count + 1] from `count` lengths, in two steps on the whole grid. Each block has a span of them.
// It first adds its span up, and then lays it after the spans before it.
template <class Length> __device__ void lay_out(Work& work, bool laying, i64 count, i64* offsets, Length length) {
    const i64 span = count / gridDim.x + 1, first = blockIdx.x * span, end = lesser(first + span, count + 1);
    auto value = [&](i64 i) -> i64 { return i < count ? length(i) : 0; };
    if (laying) {
        const i64 before = block_sum(work.shared, 0, blockIdx.x, [&](i64 block) { return work.job.spans[block]; });
        scan(work.shared, first, end, value, [&](i64 i, i64 sum) { offsets[i] = before + sum; });
    } else if (const i64 sum = block_sum(work.shared, first, end, value); threadIdx.x == 0) {
        work.job.spans[blockIdx.x] = sum;
    }
}
