// From a complete `Tally` to the totals and objectives of gpucd/objectives.py.
//
// Terms are added in runs of RUN, in index order, and then the runs in order, as on the other backends. So the totals
// agree to the bit. A block works its terms out side by side, and then adds them up from shared memory.

#include "logarithm.cuh"
#include "tally.cuh"

constexpr int RUN = 128, PADDED_RUN = RUN + 1;  // the spare term avoids bank conflicts

// What `finish` can write. The host finds a total or an objective here by its name.
enum Value {
    TOTAL_COUNT, TOTAL_INTERNAL, TOTAL_CUT, TOTAL_VOLUME_SQUARED, TOTAL_ASSOCIATION, TOTAL_RATIO_CUT, TOTAL_ENTROPY,
    TOTAL_SCORE, TOTAL_FITNESS,
    MODULARITY, MODULARITY_DENSITY, NRA, RATIO_CUT, KKM, COMMUNITY_SCORE, COMMUNITY_FITNESS, INTRA, INTER,
    PARTITION_ENTROPY, N_COMMUNITIES
};
constexpr int COMMUNITY_TOTALS = TOTAL_SCORE, TOTALS = MODULARITY, NODE_TOTALS = TOTALS - COMMUNITY_TOTALS;

// What a node's term needs of its community, as [tile][label][row of the tile]. It spares each node a division.
struct alignas(16) Ratios {
    double per_node, association;
};

__device__ inline Ratios* ratios_of(const Tally& tally, double* ratios, unsigned tile, unsigned row) {
    return (Ratios*)ratios + (u64)tile * tally.n * tally.tile_rows + row;
}

__device__ inline unsigned runs_of(unsigned terms) { return (terms + RUN - 1) / RUN; }

// The runs' sums lie as [row][total][run].
__device__ inline u64 first_run(const Tally& tally, unsigned row, int total) {
    return ((u64)row * TOTALS + total) * runs_of(tally.n);
}

__device__ inline double add_in_order(double sum, const double* terms) {
    _Pragma("unroll 16") for (int term = 0; term < RUN; term++) sum += terms[term];
    return sum;
}

__device__ inline double entropy(const Community& community) {
    const double inside = 0.5 * community.internal, all = inside + community.cut;
    const double s = (inside - community.cut) / (all > 0 ? 2.0 * all : 1.0);
    return community.size * ((s > 0 ? 0.0 : 1.0) - fabs(s) * logarithm(fabs(s)));
}

__device__ inline void terms_of(const Community& community, double two_m, bool with_entropy, double* terms) {
    const double share = community.volume / two_m, per_node = 1.0 / community.size;
    terms[TOTAL_COUNT] = 1;
    terms[TOTAL_INTERNAL] = community.internal;
    terms[TOTAL_CUT] = community.cut;
    terms[TOTAL_VOLUME_SQUARED] = share * share;
    terms[TOTAL_ASSOCIATION] = community.internal * per_node;
    terms[TOTAL_RATIO_CUT] = community.cut * per_node;
    if (with_entropy) terms[TOTAL_ENTROPY] = entropy(community);
}

// A block takes a run of labels in four rows, whose cells share a sector. `ratios` is null unless node totals follow.
extern "C" __global__ void community_terms(Tally tally, int with_entropy, double* ratios, double* runs) {
    constexpr int ROWS = 4;
    __shared__ double terms[COMMUNITY_TOTALS * ROWS][PADDED_RUN];
    const unsigned tile = blockIdx.y, width = tally.widths[tile], rows = tally.rows_in(tile), across = (rows + ROWS - 1) / ROWS;
    for (unsigned piece = blockIdx.x; piece < runs_of(width) * across; piece += gridDim.x) {
        const unsigned run = piece / across, own = threadIdx.x % ROWS, row = piece % across * ROWS + own;
        UNROLLED for (int turn = 0; turn < RUN * ROWS / BLOCK; turn++) {
            const unsigned term = (turn * BLOCK + threadIdx.x) / ROWS, label = run * RUN + term;
            const Community community = label < width && row < rows ? tally.community(tile, label, row) : Community{};
            double found[COMMUNITY_TOTALS] = {};
            if (community.size > 0) {
                terms_of(community, tally.two_m, with_entropy, found);
                if (ratios) ratios_of(tally, ratios, tile, row)[(u64)label * tally.tile_rows] = {1.0 / community.size, found[TOTAL_ASSOCIATION]};
            }
            UNROLLED for (int total = 0; total < COMMUNITY_TOTALS; total++) terms[total * ROWS + own][term] = found[total];
        }
        __syncthreads();
        if (threadIdx.x < COMMUNITY_TOTALS * ROWS && row < rows)
            runs[first_run(tally, tally.first_row(tile) + row, threadIdx.x / ROWS) + run] = add_in_order(0, terms[threadIdx.x]);
        __syncthreads();
    }
}

// Products and square roots where they suffice: unlike pow, they round alike everywhere.
__device__ inline void to_the_power(const double* bases, double exponent, double* powers) {
    const double fraction = exponent - (int)exponent;
    UNROLLED for (int member = 0; member < GROUP; member++) powers[member] = 1;
    if (fraction != 0) {
        UNROLLED for (int member = 0; member < GROUP; member++)
            powers[member] = fraction == 0.5 ? sqrt(bases[member]) : pow(bases[member], fraction);
    }
    ROLLED for (int times = (int)exponent; times > 0; times--) {
        UNROLLED for (int member = 0; member < GROUP; member++) powers[member] *= bases[member];
    }
}

template <class Sum> __device__ void read_weights(const Sum* kept, double unit, double* weights) {
    const ForGroup<Sum> own = *(const ForGroup<Sum>*)kept;
    UNROLLED for (int member = 0; member < GROUP; member++) weights[member] = (double)own.members[member] * unit;
}

// Community score and fitness, where `factors` are 1 / d_i^alpha. A block takes a run of nodes in two groups of rows,
// whose labels share a sector. A thread takes a node in one group.
extern "C" __global__ void node_terms(
    Tally tally, Inside inside, const i64* shift, double* ratios, const double* factors, double r, double* runs) {
    constexpr int GROUPS = BLOCK / RUN, ROWS = GROUPS * GROUP;
    __shared__ double terms[NODE_TOTALS * ROWS][PADDED_RUN];
    const unsigned tile = blockIdx.y, rows = tally.rows_in(tile), across = (tally.groups() + GROUPS - 1) / GROUPS;
    for (unsigned piece = blockIdx.x; piece < runs_of(tally.n) * across; piece += gridDim.x) {
        const unsigned run = piece / across, own = threadIdx.x % GROUPS, group = piece % across * GROUPS + own;
        const unsigned term = threadIdx.x / GROUPS, node = run * RUN + term;
        double scores[GROUP] = {}, fitnesses[GROUP] = {};
        if (node < tally.n && group < tally.groups()) {
            const u64 at = tally.group_at(tile, node, group);
            const Group low = ((const Group*)tally.low)[at];
            const Group high = tally.widths[tile] > NARROW_LABELS ? ((const Group*)tally.high)[at] : Group{};
            const double unit = shift ? tally.unit_at(shift[node]) : tally.unit, factor = factors[node];
            double weights[GROUP], means[GROUP], associations[GROUP];
            if (inside.counts) read_weights(inside.counts + at * GROUP, unit, weights);
            else read_weights(inside.weights + at * GROUP, unit, weights);
            UNROLLED for (int member = 0; member < GROUP; member++) {
                const unsigned row = lesser(member * tally.groups() + group, rows - 1), label = low[member] | high[member] << 16;
                const Ratios of_community = ratios_of(tally, ratios, tile, row)[(u64)label * tally.tile_rows];
                means[member] = weights[member] * of_community.per_node;
                associations[member] = of_community.association;
                fitnesses[member] = weights[member] * factor;
            }
            to_the_power(means, r, scores);
            UNROLLED for (int member = 0; member < GROUP; member++) scores[member] *= associations[member];
        }
        UNROLLED for (int member = 0; member < GROUP; member++) {
            terms[member * GROUPS + own][term] = scores[member];
            terms[ROWS + member * GROUPS + own][term] = fitnesses[member];
        }
        __syncthreads();
        const unsigned row = threadIdx.x % ROWS / GROUPS * tally.groups() + group;
        if (threadIdx.x < NODE_TOTALS * ROWS && group < tally.groups() && row < rows)
            runs[first_run(tally, tally.first_row(tile) + row, TOTAL_SCORE + threadIdx.x / ROWS) + run] = add_in_order(0, terms[threadIdx.x]);
        __syncthreads();
    }
}

struct Formulas {
    const int* wanted;  // [count] of `Value`
    double resolution;
    double density_lambda;
    int count;
    int has_edges;
    int has_node_totals;
};

__device__ inline double value_of(int wanted, const double* totals, const Tally& tally, const Formulas& formulas) {
    const double association = totals[TOTAL_ASSOCIATION], ratio_cut = totals[TOTAL_RATIO_CUT];
    switch (wanted) {
        case MODULARITY: return totals[TOTAL_INTERNAL] / tally.two_m - formulas.resolution * totals[TOTAL_VOLUME_SQUARED];
        case MODULARITY_DENSITY: return 2 * formulas.density_lambda * association - 2 * (1 - formulas.density_lambda) * ratio_cut;
        case NRA: return 0.0 - association;
        case RATIO_CUT: return ratio_cut;
        case KKM: return 2 * (tally.n - totals[TOTAL_COUNT]) - association;
        case COMMUNITY_SCORE: return totals[TOTAL_SCORE];
        case COMMUNITY_FITNESS: return totals[TOTAL_FITNESS];
        case INTRA: return formulas.has_edges ? totals[TOTAL_CUT] / tally.two_m : totals[TOTAL_CUT] + 1;
        case INTER: return totals[TOTAL_VOLUME_SQUARED];
        case PARTITION_ENTROPY: return totals[TOTAL_ENTROPY] / totals[TOTAL_COUNT];
        case N_COMMUNITIES: return totals[TOTAL_COUNT];
        default: return totals[wanted];
    }
}

// A block takes a row. It adds up the runs, and writes values[value][first_row + row], which has `all_rows` columns.
extern "C" __global__ void finish(Tally tally, Formulas formulas, const double* runs, i64 first_row, i64 all_rows, double* values) {
    __shared__ double terms[TOTALS][PADDED_RUN];
    __shared__ double totals[TOTALS];
    const unsigned tile = blockIdx.y;
    const unsigned label_runs = runs_of(tally.widths[tile]), node_runs = formulas.has_node_totals ? runs_of(tally.n) : 0;
    for (unsigned own = blockIdx.x; own < tally.rows_in(tile); own += gridDim.x) {
        const unsigned row = tally.first_row(tile) + own;
        double sum = 0;
        for (unsigned first = 0; first < greater(label_runs, node_runs); first += RUN) {
            if (threadIdx.x < RUN) {
                const unsigned run = first + threadIdx.x;
                UNROLLED for (int total = 0; total < TOTALS; total++) {
                    const bool is_there = run < (total < COMMUNITY_TOTALS ? label_runs : node_runs);
                    terms[total][threadIdx.x] = is_there ? runs[first_run(tally, row, total) + run] : 0;
                }
            }
            __syncthreads();
            if (threadIdx.x < TOTALS) totals[threadIdx.x] = sum = add_in_order(sum, terms[threadIdx.x]);
            __syncthreads();
        }
        for (int value = threadIdx.x; value < formulas.count; value += BLOCK)
            values[value * all_rows + first_row + row] = value_of(formulas.wanted[value], totals, tally, formulas);
    }
}
