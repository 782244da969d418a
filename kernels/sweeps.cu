// What surrounds the moves: setting a partition up, listing a sweep's active nodes, and numbering the outcome.

#include "tables.cuh"
#include "job.cuh"
#include "ledger.cuh"

extern "C" __global__ void clear_jobs(const Job* jobs) {
    const Job job = jobs[blockIdx.y];
    FOR_EACH(label, 2 * job.n) {
        job.held[label] = job.traffic[label] = job.traffic[2 * job.n + label] = 0;
        if (job.loads) job.carried[label] = job.heads[2 * label] = job.heads[2 * label + 1] = 0;
        job.first[label] = (int)job.n;
        if (label < job.n) job.woken[label] = 0;
    }
}

extern "C" __global__ void begin_jobs(const Job* jobs) {
    const Job job = jobs[blockIdx.y];
    FOR_EACH(node, job.n) job.labels[node] = job.start ? job.start[node] : node;
    for (int is_load = job.loads != nullptr; is_load >= 0; is_load--) {
        Accumulator<1> sums(is_load ? job.carried : job.held, 0);
        FOR_EACH(node, job.n) sums.put(job.labels[node], {(is_load ? job.loads : job.masses)[node]});
        sums.flush();
    }
}

// It runs twice, to clear and then to add up. A hash table is filled before each sweep, which drops its unused keys.
extern "C" __global__ void fill_ledgers(const Job* jobs, int sweep, int adding) {
    const Job job = jobs[blockIdx.y];
    if (!job.ledger || (sweep && !job.ledger_keys)) return;
    FOR_EACH(word, adding ? 0 : job.slots * SLOT_WORDS) job.ledger[word] = 0;
    FOR_EACH(slot, adding || !job.ledger_keys ? 0 : job.slots) job.ledger_keys[slot] = 0;
    FOR_EACH(node, adding ? job.n : 0) enter(job, (unsigned)node, job.labels[node], HELD, 1);
}

// Sorts the active nodes into the queue's buckets. It runs twice, to count and then to place. A block gathers
// its counts in shared memory, so that a bucket's counter sees one atomic for every 256 nodes.
// After a job's last sweep it lists nothing, and so the host need not wait to learn which was the last.
extern "C" __global__ void deal(const Job* jobs, int sweep, int placing) {
    __shared__ int counts[BUCKETS];
    __shared__ i64 starts[BUCKETS];
    const Job job = jobs[blockIdx.y];
    i64* counters = job.counters + sweep * COUNTERS;
    if (sweep >= job.sweeps || (sweep && movers_before(counters - COUNTERS, SUB_ROUNDS) <= job.settled)) return;
    if (sweep && !placing) clear_traffic(job, counters - COUNTERS, SUB_ROUNDS - 1);
    i64 start = 0;
    if (placing && threadIdx.x <= BUCKETS) {
        for (int bucket = 0; bucket < (int)threadIdx.x; bucket++) start += counters[COUNTS + bucket];
        if (blockIdx.x == 0) counters[STARTS + threadIdx.x] = start;
    }
    const i64 listed = sweep ? counters[LISTED - COUNTERS] : job.n;
    for (i64 tile = (i64)blockIdx.x * BLOCK; tile < listed; tile += (i64)gridDim.x * BLOCK) {
        if (threadIdx.x < BUCKETS) counts[threadIdx.x] = 0;
        __syncthreads();
        const i64 place = tile + threadIdx.x, node = place >= listed ? -1 : sweep ? job.listed[place] : place;
        int bucket = 0, pieces = 0, rank = 0;
        if (node >= 0 && (sweep == 0 || job.woken[node] > job.visited[node])) {
            const i64 degree = job.indptr[node + 1] - job.indptr[node];
            bucket = class_of(degree) * SUB_ROUNDS + sub_round_of(random_bits(job.key, sweep, node));
            rank = atomicAdd(counts + bucket, pieces = pieces_of(degree));
        }
        __syncthreads();
        if (threadIdx.x < BUCKETS && counts[threadIdx.x]) {
            u64* counter = (u64*)counters + (placing ? CURSORS : COUNTS) + threadIdx.x;
            starts[threadIdx.x] = start + (i64)atomicAdd(counter, (u64)counts[threadIdx.x]);
        }
        __syncthreads();
        if (!placing || !pieces) continue;
        job.visited[node] = sweep * SUB_ROUNDS + bucket % SUB_ROUNDS;
        for (i64 piece = 0; piece < pieces; piece++) job.queue[starts[bucket] + rank + piece] = node | piece << 32;
    }
}

extern "C" __global__ void find_firsts(const Job* jobs) {
    const Job job = jobs[blockIdx.y];
    FOR_EACH(node, job.n) {
        int* first = job.first + job.labels[node];
        if (node < __ldcg(first)) atomicMin(first, (int)node);
    }
}

// Leaves the arguments of number_communities in two lists that the sweeps have done with.
extern "C" __global__ void mark_firsts(const Job* jobs) {
    const Job job = jobs[blockIdx.y];
    FOR_EACH(node, job.n) job.visited[node] = (job.listed[node] = job.first[job.labels[node]]) == node;
}
