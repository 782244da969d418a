// Running sums over all of a job's blocks.

#include "scan.cuh"

// Fills offsets[0:count + 1] from `count` lengths, in two steps on all the blocks. Each block has a span of them.
// It first adds its span up, and then lays it after the spans before it.
template <class Length> __device__ void lay_out(Work& work, bool laying, i64 count, i64* offsets, Length length) {
    const i64 span = count / work.all.blocks + 1, first = work.all.block * span, end = lesser(first + span, count + 1);
    auto value = [&](i64 i) -> i64 { return i < count ? length(i) : 0; };
    if (laying) {
        const i64 before = block_sum(work.shared.cells, 0, work.all.block, [&](i64 block) { return work.job.spans[block]; });
        scan(work.shared.cells, first, end, value, [&](i64 i, i64 sum) { offsets[i] = before + sum; });
    } else if (const i64 sum = block_sum(work.shared.cells, first, end, value); threadIdx.x == 0) {
        work.job.spans[work.all.block] = sum;
    }
}
