// What the pick asks of a partition. The rules are those of gpucd/backends/judging.py.

#include "logarithm.cuh"
#include "tally.cuh"

constexpr int LANES = 256;

// As `FitTotals` in gpucd/backends/protocol.py.
enum FitTotal { COMMUNITIES, CUT, EXPECTED, FIT, SPREAD, PAIRS, ONE_EDGE_GAIN, EXPECTED_LOOPS, SURPLUS, SURPLUS_FIT, FIT_TOTALS };

// x ln(x / y), and 0 at x = 0.
__device__ inline double divergence(double x, double y) { return x * logarithm(greater(x, 1e-300) / greater(y, 1e-300)); }

// A block takes a row, and fills totals[row]. A thread adds up every 256th label in order,
// and then the threads' sums are added in order.
extern "C" __global__ void fit_totals(Tally tally, int is_weighted, double* totals) {
    __shared__ double lanes[FIT_TOTALS][LANES];
    __shared__ double whole[FIT_TOTALS];
    const unsigned tile = blockIdx.y;
    const double two_m = tally.two_m;
    for (unsigned row = blockIdx.x; row < tally.rows_in(tile); row += gridDim.x) {
        double own[FIT_TOTALS] = {};
        for (int pass = 0; pass <= is_weighted; pass++) {
            for (unsigned label = threadIdx.x; label < tally.widths[tile]; label += LANES) {
                const Community community = tally.community(tile, label, row);
                const double size = community.size, internal = community.internal, volume = community.volume;
                if (volume <= 0) continue;
                const double inside = internal / two_m, expected = (volume / two_m) * (volume / two_m);
                if (pass) {
                    const double others = (expected - expected / size) / greater(1 - whole[EXPECTED_LOOPS], 1e-15);
                    const double surplus = size > 1 ? greater(inside, others) : 0;
                    own[SURPLUS] += surplus;
                    own[SURPLUS_FIT] += divergence(surplus, others);
                    continue;
                }
                own[COMMUNITIES] += 1;
                own[CUT] += volume - internal;
                own[EXPECTED] += expected;
                own[FIT] += divergence(inside, expected);
                own[SPREAD] += divergence(size, 1);
                if (is_weighted) {
                    own[EXPECTED_LOOPS] += expected / size;
                    continue;
                }
                const double pairs = size * (size - 1) / 2, density = lesser(internal / 2 / greater(pairs, 1.0), 1.0);
                own[PAIRS] += pairs;
                own[ONE_EDGE_GAIN] += pairs * (density + divergence(1 - density, 1) + density * logarithm(size / greater(size - 1, 1.0)));
            }
            for (int total = 0; total < FIT_TOTALS; total++) lanes[total][threadIdx.x] = own[total];
            __syncthreads();
            if (threadIdx.x < FIT_TOTALS) {
                double sum = 0;
                for (int lane = 0; lane < LANES; lane++) sum += lanes[threadIdx.x][lane];
                totals[(tally.first_row(tile) + row) * FIT_TOTALS + threadIdx.x] = whole[threadIdx.x] = sum;
            }
            __syncthreads();
        }
    }
}

// A fellow is a neighbour in the node's community. marks[1 + entry] says which entries lead to one,
// and sums[2][n] count each community's marks and nodes.
extern "C" __global__ void mark_fellows(const i64* indptr, const int* indices, const int* labels, i64 n, bool* marks, i64* sums) {
    Accumulator<2> totals(sums, n);
    FOR_EACH(node, n) totals.put(labels[node], {0, 1});
    each_entry_of(whole_grid(), indptr, n, [&](i64 node, i64 entry) {
        if ((marks[1 + entry] = labels[indices[entry]] == labels[node])) totals.put(labels[node], {1, 0});
    });
    totals.flush();
    if (blockIdx.x == 0 && threadIdx.x == 0) marks[0] = false;
}

// A thread takes a wedge. before[entry] counts the marks before an entry, so a search in it finds any fellow.
extern "C" __global__ void sample_wedges(
    const i64* indptr, const int* indices, const int* labels, const i64* before, const i64* sums, i64 n, i64 most, double* out) {
    const i64 entries = indptr[n], total = before[entries], wedges = lesser(most, 8 * total);
    auto entry_of = [&](i64 mark) { return row_of(before, 0, entries - 1, mark); };
    auto fellows = [&](i64 node) { return before[indptr[node + 1]] - before[indptr[node]]; };
    FOR_EACH(drawn, most) {
        out[drawn] = out[most + drawn] = 0;
        if (drawn >= wedges) continue;
        const i64 node = row_of(indptr, 0, n - 1, entry_of(drawn * total / wedges)), degree = fellows(node);
        if (degree < 2) continue;
        const i64 bits = (i64)(random_bits(0, 0, drawn) >> 1), first = (bits >> 32) % degree;
        const i64 second = (first + 1 + (bits & 0xFFFFFFFF) % (degree - 1)) % degree, start = before[indptr[node]];
        const i64 a = indices[entry_of(start + first)], b = indices[entry_of(start + second)];
        const double volume = (double)sums[labels[node]], size = (double)sums[n + labels[node]];
        out[drawn] = indices[row_of(indices, indptr[a], indptr[a + 1] - 1, b)] == b;
        out[most + drawn] = lesser((double)(fellows(a) * fellows(b)) / (volume - volume / size), 1.0);
    }
}
