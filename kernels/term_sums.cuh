// The communities' sums for each term, on a level that has terms. See gpucd/backends/terms.py.

// A slot has three accounts, each a word for u and one for v: what is held, and the two sides of the traffic.
constexpr int HELD = 0, SLOT_WORDS = 6;

__device__ inline int traffic_account(i64 side) { return 2 + 2 * (int)side; }

// A label's accounts for an entry's term. A free slot holds zeros, so it is no matter if another thread claims it now.
template <bool CLAIMS> __device__ i64* accounts(const Job& job, unsigned label, i64 entry) {
    const u64 pair = (u64)label * job.terms + job.term_numbers[entry];
    if (!job.term_keys) return job.term_sums + pair * SLOT_WORDS;
    for (i64 slot = first_slot(pair, job.slots);; slot = next_slot(slot, job.slots)) {
        const u64 key = CLAIMS ? atomicCAS(job.term_keys + slot, 0ULL, pair + 1) : __ldcg(job.term_keys + slot);
        if (key == 0 || key == pair + 1) return job.term_sums + slot * SLOT_WORDS;
    }
}

template <class Visit> __device__ void each_term(const Job& job, unsigned node, Visit visit) {
    ROLLED for (i64 entry = job.term_indptr[node]; entry < job.term_indptr[node + 1LL]; entry++)
        visit(entry, job.term_masses[2 * entry], job.term_masses[2 * entry + 1]);
}

__device__ inline double term_factor(const Job& job, i64 entry) {
    const int term = job.term_numbers[entry];
    return term < job.scaled ? job.term_factors[term] * job.factor : job.term_factors[term];
}

// Adds a node's masses to one of a community's accounts, or takes them away.
__device__ inline void enter(const Job& job, unsigned node, unsigned label, int account, i64 sign) {
    each_term(job, node, [&](i64 entry, i64 u, i64 v) {
        i64* sums = accounts<true>(job, label, entry) + account;
        add(sums, sign * u), add(sums + 1, sign * v);
    });
}

// What a node pays for being in a community.
__device__ inline double term_cost(const Job& job, unsigned node, unsigned label, bool is_home) {
    double total = 0;
    each_term(job, node, [&](i64 entry, i64 u, i64 v) {
        const i64* held = accounts<false>(job, label, entry) + HELD;
        total += term_factor(job, entry) * ((double)u * (double)(held[1] - is_home * v) + (double)v * (double)(held[0] - is_home * u));
    });
    return total;
}

// What all the other moves into and out of its two communities could cost a node's move.
__device__ inline double crowding(const Job& job, unsigned node, unsigned home, unsigned target, int account) {
    double total = 0;
    each_term(job, node, [&](i64 entry, i64 u, i64 v) {
        const i64 *here = accounts<false>(job, home, entry) + account, *there = accounts<false>(job, target, entry) + account;
        const i64 first = here[0] + there[0] - 2 * u, second = here[1] + there[1] - 2 * v;
        total += greater(term_factor(job, entry), 0.0) * ((double)u * (double)second + (double)v * (double)first);
    });
    return total;
}

// Whether this sweep begins by filling the sums of the terms. For a hash table each does, which drops its unused keys.
__device__ inline bool fills_term_sums(const Work& work) { return work.job.term_sums && (!work.at.sweep || work.job.term_keys); }

// Zeroes what the moves that were last applied added to the traffic.
__device__ inline void clear_traffic(const Work& work, bool of_terms) {
    const Job& job = work.job;
    const i64 side = 1 - work.at.side;
    SHARE_OUT(work.block_set, end, 2 * (work.at.fresh - work.at.stale)) {
        const Mover& mover = movers_of(job)[work.at.stale + end / 2];
        const unsigned node = mover.node, label = end % 2 ? mover.target : mover.home;
        __stcg(job.traffic + side * 2 * job.n + label, 0LL);
        if (of_terms)
            each_term(job, node, [&](i64 entry, i64, i64) {
                i64* traffic = accounts<false>(job, label, entry) + traffic_account(side);
                __stcg(traffic, 0LL), __stcg(traffic + 1, 0LL);
            });
    }
}
