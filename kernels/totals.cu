// From sums over communities to the totals of gpucd/objectives.py. Terms are added in runs of `run`, in
// index order, and then the runs in order, as on the other backends. So the totals agree to the bit.

#include "logarithm.cuh"

__device__ inline double entropy(double size, double internal, double cut) {
    const double inside = 0.5 * internal, s = (inside - cut) / (inside + cut > 0 ? 2.0 * (inside + cut) : 1.0);
    return size * ((s > 0 ? 0.0 : 1.0) - fabs(s) * logarithm(fabs(s)));
}

// A thread takes one run of labels for one row, and writes partial[total][run][row] for seven totals.
extern "C" __global__ void community_totals(
    const double* sums, i64 width, i64 rows, i64 run, double two_m, int with_entropy, double* partial) {
    const i64 cells = width * rows, items = (width + run - 1) / run * rows;
    FOR_EACH(item, items) {
        const i64 first = item / rows * run, row = item % rows;
        double totals[7] = {};
        for (i64 label = first; label < lesser(first + run, width); label++) {
            const i64 cell = label * rows + row;
            const double size = sums[cell];
            if (size == 0) continue;
            const double internal = sums[cells + cell], cut = sums[3 * cells + cell];
            const double share = sums[2 * cells + cell] / two_m, per_node = 1.0 / size;
            totals[0] += 1;
            totals[1] += internal;
            totals[2] += cut;
            totals[3] += share * share;
            totals[4] += internal * per_node;
            totals[5] += cut * per_node;
            if (with_entropy) totals[6] += entropy(size, internal, cut);
        }
        for (int total = 0; total < 7; total++) partial[total * items + item] = totals[total];
    }
}

// Products and square roots where they suffice: unlike pow, they round alike everywhere.
__device__ inline double power(double base, double exponent) {
    const double fraction = exponent - (int)exponent;
    double result = fraction == 0 ? 1.0 : fraction == 0.5 ? sqrt(base) : pow(base, fraction);
    for (int times = (int)exponent; times > 0; times--) result *= base;
    return result;
}

// A thread takes one run of nodes for one row, and writes community score and fitness likewise.
extern "C" __global__ void node_totals(
    const int* packed, const i64* inside, const i64* loops, const double* units, const double* factors,
    const double* sums, i64 n, i64 width, i64 rows, i64 run, double r, double* partial) {
    const i64 items = (n + run - 1) / run * rows;
    FOR_EACH(item, items) {
        const i64 first = item / rows * run, row = item % rows;
        double score = 0, fitness = 0;
        for (i64 node = first; node < lesser(first + run, n); node++) {
            const i64 cell = packed[node * rows + row] * rows + row;
            const double own = (double)(inside[node * rows + row] + 2 * loops[node]) * units[node];
            const double per_node = 1.0 / sums[cell];
            score += sums[width * rows + cell] * per_node * power(own * per_node, r);
            fitness += own * factors[node];
        }
        partial[item] = score;
        partial[items + item] = fitness;
    }
}

// totals[total][row] is the sum of partial[total][run][row] over the runs. The order of the additions is
// fixed, so a warp shares only the loading: 32 terms wait on memory at once.
extern "C" __global__ void sum_runs(const double* partial, i64 count, i64 runs, i64 rows, double* totals) {
    FOR_EACH(thread, count * rows * 32) {
        const i64 item = thread / 32, lane = thread % 32;
        const double* terms = partial + item / rows * runs * rows + item % rows;
        double sum = 0;
        for (i64 first = 0; first < runs; first += 32) {
            const double term = first + lane < runs ? terms[(first + lane) * rows] : 0;
            for (int i = 0; i < 32 && first + i < runs; i++) sum += __shfl_sync(~0u, term, i);
        }
        if (lane == 0) totals[item] = sum;
    }
}
