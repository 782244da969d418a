// Move, refine, components and contract, each of which loops and ends on the device. The grid has a row for each job,
// but the host shares all its blocks out by the size of the jobs.
//
// After a step, the job's last block to arrive decides on the next one, and takes it alone if it is small. The others
// wait for that block only if the host has made sure that all are resident. Otherwise they leave, and the host
// launches again. Jobs never wait for each other.

#include "tables.cuh"
#include "forest.cuh"
#include "job.cuh"
#include "term_sums.cuh"
#include "sweeps.cuh"
#include "moves.cuh"
#include "admission.cuh"
#include "offsets.cuh"
#include "numbering.cuh"
#include "contraction.cuh"
#include "steering.cuh"

// Were this inlined, the compiler would hoist a little of every step out of the loop, and run out of registers.
template <bool PLAIN> __device__ __noinline__ void take_step(Work& work) {
    const int step = (int)work.at.step;
    const bool placing = step == PLACE || step == SUM_ROOM || step == LIST_LINKS;
    if (placing || step == BEGIN || step == COUNT || step == SIZE_BLOCKS || step == OPEN_ROWS) deal(work, placing);
    const Turn<PLAIN> turn{work};
    const Contraction contraction{work};
    switch (step) {
    case CLEAR: return clear(work);
    case BEGIN: case COUNT: case PLACE:
        if (step == BEGIN) begin(work);
        if (step == COUNT) clear_traffic(work, turn.has_terms() && !fills_term_sums(work));
        if (!PLAIN && fills_term_sums(work)) fill_term_sums(work, step == PLACE);
        return;
    case CHOOSE: return choose(turn);
    case BID_FOR_HUBS: case PROPOSE_FOR_HUBS: return choose_for_hubs(turn, step == PROPOSE_FOR_HUBS);
    case OPEN_LINES: return PLAIN ? void() : Admission<PLAIN>{turn}.open_lines();
    case LINE_UP: return PLAIN ? void() : Admission<PLAIN>{turn}.line_up();
    case ADMIT: return PLAIN ? void() : Admission<PLAIN>{turn}.admit();
    case APPLY: return apply_moves(turn);
    case FIND_FIRSTS: return find_firsts(work);
    case PLANT: return plant(work);
    case JOIN: return join_edges(work);
    case FIND_ROOTS: return find_roots(work);
    case SUM_FIRSTS: case RANK_FIRSTS: return rank_firsts(work, step == RANK_FIRSTS);
    case NUMBER: return number_nodes(work);
    case EMPTY: return contraction.empty();
    case SIZE_BLOCKS: return contraction.size_blocks();
    case SUM_ROOM: case LAY_ROOM: return contraction.lay_room(step == LAY_ROOM);
    case FIND_LINKS: case WEIGH_LINKS: return contraction.gather(step == WEIGH_LINKS);
    case SUM_DEGREES: case LAY_ROWS: return contraction.lay_rows(step == LAY_ROWS);
    case OPEN_ROWS: return contraction.open_rows();
    case LIST_LINKS: return contraction.list_links();
    }
}

// The block copies a structure of words between global and shared memory.
template <class T> __device__ void copy(T& to, const T& from) {
    static_assert(sizeof(T) <= BLOCK * sizeof(i64));
    if (threadIdx.x < sizeof(T) / sizeof(i64)) ((i64*)&to)[threadIdx.x] = ((const i64*)&from)[threadIdx.x];
    __syncthreads();
}

#ifndef READ_ANEW
#define READ_ANEW(at) (*(const volatile i64*)(at))
#endif

// A barrier across the job's blocks, in three parts. One thread acts for its block. The fence before an atomic
// publishes all that the block has written, and the fence after one lets it see what others have published.
struct Barrier {
    Record* record;
    i64 number;
    bool is_last;

    __device__ void arrive(i64 blocks) {
        if (threadIdx.x == 0) {
            __threadfence();
            const i64 ticket = take(&record->arrived, 1);
            __threadfence();
            number = ticket / blocks + 1, is_last = ticket + 1 == number * blocks;
        }
        __syncthreads();
    }

    __device__ void release() const {
        if (threadIdx.x == 0) __threadfence(), take(&record->released, 1);
    }

    __device__ void wait() const {
        if (threadIdx.x == 0) {
            while (READ_ANEW(&record->released) < number) {
#if __CUDA_ARCH__ >= 700
                __nanosleep(100);
#endif
            }
            __threadfence();
        }
        __syncthreads();
    }
};

template <bool PLAIN> __device__ void operate_on(u64* records, bool is_resident, bool is_stopping, i64 allowance) {
    __shared__ Work work;
    __shared__ Counters counted;
    __shared__ Barrier barrier;
    if (threadIdx.x == 0) {
        auto record = [&](unsigned job) { return (Record*)(records + job * RECORD_WORDS); };
        unsigned job = 0, block = blockIdx.y * gridDim.x + blockIdx.x;
        while (job + 1 < gridDim.y && record(job + 1)->job.first_block <= block) job++;
        barrier.record = record(job), work.counters = &record(job)->counters;
        work.block_set = work.all = {block - (unsigned)record(job)->job.first_block, (unsigned)record(job)->job.grid_blocks};
        work.movers.count = work.woken.count = 0;
    }
    __syncthreads();
    if (work.all.block >= work.all.blocks) return;
    copy(work.job, barrier.record->job), copy(work.at, barrier.record->at);
    if (work.at.step == DONE) return;
    while (true) {
        take_step<PLAIN>(work);
        work.movers.send(movers_of(work.job), &work.counters->movers);
        work.woken.send(work.job.listed, &work.counters->listed);
        __syncthreads();
        if (work.block_set.blocks == work.all.blocks) barrier.arrive(work.all.blocks);
        if (barrier.is_last) {
            copy(counted, *work.counters);
            if (threadIdx.x == 0) Steering{work, counted, is_stopping}.advance(allowance);
            __syncthreads();
            copy(*work.counters, counted);
            if (work.block_set.blocks < work.all.blocks) continue;
            copy(barrier.record->at, work.at);
            barrier.release();
        } else if (is_resident) {
            barrier.wait();
            copy(work.at, barrier.record->at);
        }
        if (!is_resident || work.at.is_paused) return;
    }
}
