// Under limits, each community lets a sub-round's movers in, and out, in order of gain while the limits allow.
//
// A move has two ends, numbered 2 * mover + is_leaving, and each end is at a door. A door first counts its ends, and
// then says where their line lies: a count, and then the ends. A thread admits a short line, and a block a long one.

constexpr unsigned HAS_LINE = 1u << 31, SHORT_LINE = 32;

template <bool PLAIN> struct Admission {
    const Turn<PLAIN>& turn;
    const Job& job = turn.job;

    __device__ i64 ends() const { return 2 * (turn.at.proposed - turn.at.fresh); }
    __device__ const Mover& mover(i64 end) const { return movers_of(job)[turn.at.fresh + end / 2]; }
    __device__ i64 label(i64 end) const { return end % 2 ? mover(end).home : mover(end).target; }
    __device__ unsigned* door(i64 end) const { return job.doors + 2 * label(end) + end % 2; }
    __device__ unsigned* line(i64 end) const { return job.lines + (*door(end) - HAS_LINE); }
    __device__ i64 rank_of(i64 end) const { return (i64)mover(end).gain << 32 | mover(end).node; }

    // The first end to reach a door does it.
    __device__ void open_lines() const {
        SHARE_OUT(turn.work.block_set, end, ends()) {
            const unsigned count = atomicOr(door(end), HAS_LINE);
            if (count & HAS_LINE) continue;
            const unsigned start = (unsigned)take(&turn.work.counters->lined, count + 1);
            __stcg(door(end), HAS_LINE | start), job.lines[start] = 0;
            if (count > SHORT_LINE) job.long_lines[take(&turn.work.counters->long_lines, 1)] = start;
        }
    }

    __device__ void line_up() const {
        SHARE_OUT(turn.work.block_set, end, ends()) line(end)[1 + atomicAdd(line(end), 1u)] = (unsigned)end;
    }

    __device__ void admit() const {
        const BlockSet block_set = turn.work.block_set;
        ROLLED for (i64 place = block_set.block; place < turn.at.long_lines; place += block_set.blocks)
            admit(Team<BLOCK>(turn.work.shared), job.lines + job.long_lines[place]);
        SHARE_OUT(block_set, end, ends())
            if (line(end)[0] <= SHORT_LINE && line(end)[1] == end) admit(Team<1>(turn.work.shared), line(end));
    }

    // It finds the last to pass as quickselect would: ranks from `high` up fit, and from `low` down do not.
    template <int SIZE> __device__ void admit(const Team<SIZE>& team, const unsigned* line) const {
        const unsigned count = line[0], *waiting = line + 1, is_leaving = waiting[0] % 2;
        const i64 community = label(waiting[0]), carried = job.carried[community];
        i64 low = -1, high = ~0ULL >> 1;
        for (i64 bar = count > 1 ? 0 : -1; bar >= 0;) {
            i64 passing = 0, above = -1, below = -1;  // the last two: a random draw, over its end
            ROLLED for (unsigned place = team.rank; place < count; place += SIZE) {
                const i64 rank = rank_of(waiting[place]);
                const i64 draw = (i64)(random_bits(bar, 0, rank & LOW_HALF) >> 33 << 32) | waiting[place];
                if (rank >= bar) passing += job.loads[rank & LOW_HALF];
                if (bar < rank && rank < high) above = greater(above, draw);
                if (low < rank && rank < bar) below = greater(below, draw);
            }
            passing = team.sum(passing);
            const bool fits = turn.keeps(is_leaving ? carried - passing : carried + passing, is_leaving);
            const i64 pivot = team.highest(fits ? below : above);
            if (fits) high = bar;
            else low = bar;
            bar = pivot < 0 ? -1 : rank_of(pivot & LOW_HALF);
        }
        // A node that is a whole community stays if others come, as they might be too few.
        const bool is_whole = carried == job.loads[mover(waiting[0]).node];
        const bool is_host = is_leaving && job.smallest > 1 && is_whole && job.doors[2 * community];
        ROLLED for (unsigned place = team.rank; place < count; place += SIZE)
            job.refused[waiting[place]] = is_host || rank_of(waiting[place]) <= low;
    }
};
