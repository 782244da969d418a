// Which step comes next, and who takes it. One thread decides that, from the counts of the step that has ended.

constexpr i64 FEW_THREADS = 2 * BLOCK;  // one block does so much work in about the time of a barrier
constexpr i64 STEP_COST = 4096;         // a step's latency, as the visits that a block could make meanwhile

struct Steering {
    Work& work;
    Counters& counted;
    const bool is_stopping;  // which makes this sweep the last
    const Job& job = work.job;
    Position& at = work.at;

    __device__ i64 items(int kind) const {
        const i64* start = at.starts + kind * SUB_ROUNDS + at.sub_round;
        return start[1] - start[0];
    }

    __device__ i64 choosers() const {
        return items(BY_THREAD) + items(BY_WARP) * WARP + (items(BY_BLOCK) + items(IN_PIECES)) * BLOCK;
    }

    // About how many threads the step at hand could use.
    __device__ i64 threads() const {
        switch (at.step) {
        case COUNT: case PLACE:
            return fills_term_sums(work) ? job.n + job.slots : at.sweep ? at.due + at.fresh - at.stale : job.n;
        case CHOOSE: return choosers();
        case BID_FOR_HUBS: case PROPOSE_FOR_HUBS: return items(IN_PIECES) * BLOCK;
        case OPEN_LINES: case LINE_UP: case APPLY: return at.proposed - at.stale;
        case ADMIT: return at.proposed - at.fresh + at.long_lines * BLOCK;
        case JOIN: case EMPTY: case FIND_LINKS: case LIST_LINKS: case WEIGH_LINKS: return job.n + job.indptr[job.n];
        default: return greater(job.n, FEW_THREADS + 1);  // among these is lay_out, which needs all the blocks
        }
    }

    // The next sub-round that has a node, or else the end of the sweep.
    __device__ i64 from_sub_round(i64 first) const {
        for (at.sub_round = first; at.sub_round < SUB_ROUNDS; at.sub_round++)
            if (choosers()) return CHOOSE;
        at.sweep++, at.restless = counted.movers, at.due = counted.listed;
        counted.movers = counted.listed = 0;
        return at.sweep >= job.sweeps || at.restless <= job.settled || is_stopping ? FIND_FIRSTS : COUNT;
    }

    __device__ i64 following() const {
        switch (at.step) {
        case BEGIN: case COUNT: case SIZE_BLOCKS: case OPEN_ROWS:
            ROLLED for (int bucket = 0; bucket < BUCKETS; bucket++)
                at.starts[bucket + 1] = at.starts[bucket] + counted.buckets[bucket], counted.buckets[bucket] = at.starts[bucket];
            at.stale = at.fresh = at.proposed = 0;
            return at.step == BEGIN ? PLACE : at.step + 1;
        case PLACE:
            for (i64& count : counted.buckets) count = 0;
            return from_sub_round(0);
        case CHOOSE: case PROPOSE_FOR_HUBS:
            if (at.step == CHOOSE && items(IN_PIECES)) return BID_FOR_HUBS;
            at.proposed = counted.movers;
            if (at.proposed > at.fresh && job.loads) return OPEN_LINES;
            return at.proposed > at.fresh || items(IN_PIECES) ? APPLY : from_sub_round(at.sub_round + 1);
        case LINE_UP:
            at.long_lines = counted.long_lines, counted.lined = counted.long_lines = 0;
            return ADMIT;
        case APPLY:
            at.stale = at.fresh, at.fresh = at.proposed, at.side = 1 - at.side;
            return from_sub_round(at.sub_round + 1);
        case FIND_FIRSTS: return SUM_FIRSTS;
        case NUMBER:
            at.number = ranks(job)[job.n];
            return DONE;
        case LAY_ROWS: case WEIGH_LINKS:
            at.number = Contraction{work}.indptr()[job.blocks], at.pieces = counted.pieces;
            return DONE;
        default: return at.step + 1;
        }
    }

    // The launch pauses once each block has done so many visits' worth of work.
    __device__ void advance(i64 allowance) const {
        at.spent += STEP_COST + (threads() + counted.visits - at.visits) / work.block_set.blocks;
        at.visits = counted.visits;
        at.step = following();
        at.is_paused = at.step == DONE || at.spent > allowance;
        if (at.is_paused) at.spent = 0;
        work.block_set = !at.is_paused && threads() <= FEW_THREADS ? BlockSet{0, 1} : work.all;
    }
};
