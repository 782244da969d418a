// What comes before the moves: setting a partition up, and listing a sweep's active nodes.

__device__ inline void clear(const Work& work) {
    const Job& job = work.job;
    SHARE_OUT(work.block_set, label, 2 * job.n) {
        job.held[label] = job.traffic[label] = job.traffic[2 * job.n + label] = 0;
        if (job.loads) job.carried[label] = job.doors[2 * label] = job.doors[2 * label + 1] = 0;
        job.first[label] = (int)job.n;
        if (label < job.n) job.woken[label] = 0, job.labels[label] = job.start ? job.start[label] : label;
    }
}

// Adds amount(node) to totals[labels[node]] for every node.
template <class Label, class Amount>
__device__ void add_by_label(const Work& work, const Label* labels, i64* totals, Amount amount) {
    Accumulator<1> sums(totals, 0);
    SHARE_OUT(work.block_set, node, work.job.n) sums.put(labels[node], {amount(node)});
    sums.flush();
}

__device__ inline void begin(const Work& work) {
    const Job& job = work.job;
    add_by_label(work, job.labels, job.held, [&](i64 node) { return job.masses[node]; });
    if (job.loads) add_by_label(work, job.labels, job.carried, [&](i64 node) { return job.loads[node]; });
}

// It takes two steps, to clear and then to add up.
__device__ inline void fill_term_sums(const Work& work, bool adding) {
    const Job& job = work.job;
    SHARE_OUT(work.block_set, word, adding ? 0 : job.slots * SLOT_WORDS) job.term_sums[word] = 0;
    SHARE_OUT(work.block_set, slot, adding || !job.term_keys ? 0 : job.slots) job.term_keys[slot] = 0;
    SHARE_OUT(work.block_set, node, adding ? job.n : 0) enter(job, (unsigned)node, job.labels[node], HELD, 1);
}

// Sorts the active nodes into the queue's buckets. It takes two steps, to count and then to place. A block gathers
// its counts in shared memory, so that a bucket's counter sees one atomic for every 256 nodes.
__device__ inline void deal(Work& work, bool placing) {
    const Job& job = work.job;
    unsigned* counts = work.shared.keys;
    i64* starts = work.shared.sums;
    const i64 sweep = work.at.sweep, listed = sweep ? work.at.due : job.n;
    for (i64 tile = (i64)work.block_set.block * BLOCK; tile < listed; tile += (i64)work.block_set.blocks * BLOCK) {
        if (threadIdx.x < BUCKETS) counts[threadIdx.x] = 0;
        __syncthreads();
        const i64 place = tile + threadIdx.x, node = place >= listed ? -1 : sweep ? job.listed[place] : place;
        unsigned bucket = 0, pieces = 0, rank = 0;
        if (node >= 0 && (sweep == 0 || job.woken[node] > job.visited[node])) {
            const i64 degree = job.indptr[node + 1] - job.indptr[node];
            bucket = class_of(degree) * SUB_ROUNDS + sub_round_of(random_bits(job.key, sweep, node));
            rank = atomicAdd(counts + bucket, pieces = pieces_of(degree));
        }
        __syncthreads();
        if (threadIdx.x < BUCKETS && counts[threadIdx.x])
            starts[threadIdx.x] = take(work.counters->buckets + threadIdx.x, counts[threadIdx.x]);
        __syncthreads();
        if (!placing || !pieces) continue;
        job.visited[node] = (int)sweep * SUB_ROUNDS + bucket % SUB_ROUNDS;
        for (i64 piece = 0; piece < pieces; piece++) job.queue[starts[bucket] + rank + piece] = node | piece << 32;
    }
}
