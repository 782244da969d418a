// One sub-round of moving or refining: the nodes choose against frozen labels and volumes, and then move.

#include "tables.cuh"
#include "job.cuh"

constexpr i64 LOW_HALF = 0xFFFFFFFFLL;

struct Turn {
    const Job& job;
    const int sweep, sub_round;
    i64* const counters = job.counters + sweep * COUNTERS;
    i64* const traffic = job.traffic + sub_round % 2 * 2 * job.n;

    __device__ i64 first(int kind) const { return counters[STARTS + kind * SUB_ROUNDS + sub_round]; }
    __device__ i64 end(int kind) const { return counters[STARTS + kind * SUB_ROUNDS + sub_round + 1]; }
    __device__ u64 hash(unsigned node) const { return random_bits(job.key, sweep, node); }
    __device__ bool is_alone(unsigned node) const { return job.held[node] == job.volume[node]; }
    __device__ bool may_move(unsigned node) const { return !job.fence || is_alone(node); }
    __device__ bool is_last() const { return sweep + 1 >= job.sweeps; }

    __device__ void wake(unsigned node) const {
        const int stamp = sweep * SUB_ROUNDS + sub_round + 1;
        if (__ldcg(job.woken + node) < stamp && atomicMax(job.woken + node, stamp) <= sweep * SUB_ROUNDS)
            job.listed[atomicAdd((u64*)counters + LISTED, 1ULL)] = node;
    }

    // Notes the move that a bid stands for, and wakes the neighbours that it leaves behind.
    template <int SIZE> __device__ void propose(const Team<SIZE>& team, const Item& item, i64 bid) const {
        if (bid <= LOW_HALF) return;
        const unsigned node = item.node, home = job.labels[node], target = (unsigned)bid ^ (unsigned)hash(node);
        if (job.fence && target > node && is_alone(target) && sub_round_of(hash(target)) == sub_round) return;
        if (!is_last())
            team.each_entry(item, [&](i64 entry) {
                if (job.labels[job.indices[entry]] != target) wake(job.indices[entry]);
            });
        if (team.rank || item.piece) return;
        const i64 place = movers_before(counters, sub_round) + (i64)atomicAdd((u64*)counters + MOVERS + sub_round, 1ULL);
        unsigned* mover = job.movers + 4 * place;
        mover[0] = node, mover[1] = home, mover[2] = target, mover[3] = (unsigned)(bid >> 32);
        add(traffic + home, job.volume[node]);
        add(traffic + target, job.volume[node]);
    }
};

// A bid is the high half of a gain's bits above the label, which is scrambled to break ties at random.
struct Bidder {
    const i64* held;
    double price, staying;
    unsigned salt, own_label;

    __device__ Bidder(const Turn& turn, unsigned node, i64 loyal)
        : held(turn.job.held), salt((unsigned)turn.hash(node)), own_label((unsigned)turn.job.n + node) {
        const double own = (double)turn.job.volume[node];
        price = turn.job.penalty * own;
        staying = (double)loyal - price * ((double)held[turn.job.labels[node]] - own) + turn.job.tolerance * own;
    }

    __device__ i64 joining(unsigned label, i64 link) const {
        const double gain = (double)link - price * (double)held[label] - staying;
        return (__double_as_longlong(gain) & ~LOW_HALF) | (i64)(label ^ salt);
    }

    __device__ i64 going_alone() const { return staying < 0 && held[own_label] == 0 ? joining(own_label, 0) : 0; }
};

extern "C" __global__ void choose(const Job* __restrict__ jobs, int sweep, int sub_round) {
    __shared__ Shared shared;
    const Turn turn{jobs[blockIdx.y], sweep, sub_round};
    const Job& job = turn.job;
    i64 visits = 0;
    auto first = [&](int kind) { return turn.first(kind); };
    auto end = [&](int kind) { return turn.end(kind); };
    by_degree(shared, job.queue, first, end, job.indptr, [&](auto& team, const Item& item) {
        if (!turn.may_move(item.node)) return;
        team.tally(item, job.weights, [&](i64 entry) {
            const int other = job.indices[entry];
            return job.fence && job.fence[other] != job.fence[item.node] ? -1 : (i64)job.labels[other];
        });
        const i64 loyal = team.table.get(job.labels[item.node]);
        if (team.rank == 0) visits += item.end - item.first;
        if (item.pieces > 1) {
            const Table table = item.hub_table(job.hub_keys, job.hub_sums);
            team.each_label([&](unsigned label, i64 link) { table.put(label, link); });
            if (team.rank == 0) add(job.hub_cells + 2 * item.lead, loyal);
            return;
        }
        const Bidder bidder(turn, item.node, loyal);
        i64 best = bidder.going_alone();
        team.each_label([&](unsigned label, i64 link) { best = greater(best, bidder.joining(label, link)); });
        turn.propose(team, item, team.highest(best));
    });
    add(turn.counters + VISITS, visits);
}

// The two further stages of choosing for a hub. In the first each piece bids from its share of the hub's table,
// and clears that share. In the second each wakes its share of the neighbours.
extern "C" __global__ void choose_for_hubs(const Job* __restrict__ jobs, int sweep, int sub_round, int proposing) {
    __shared__ Shared shared;
    const Turn turn{jobs[blockIdx.y], sweep, sub_round};
    const Job& job = turn.job;
    by_teams<BLOCK>(shared, job.queue, turn.first(IN_PIECES), turn.end(IN_PIECES), job.indptr, [&](auto& team, const Item& item) {
        if (!turn.may_move(item.node)) return;
        i64* cells = job.hub_cells + 2 * item.lead;
        if (proposing) return turn.propose(team, item, cells[1]);
        const Bidder bidder(turn, item.node, cells[0]);
        i64 best = bidder.going_alone();
        const i64 start = (item.lead + item.piece) * PIECE_SLOTS;
        for (i64 slot = start + team.rank; slot < start + PIECE_SLOTS; slot += BLOCK) {
            if (!job.hub_keys[slot]) continue;
            best = greater(best, bidder.joining(job.hub_keys[slot] - 1, job.hub_sums[slot]));
            job.hub_keys[slot] = 0, job.hub_sums[slot] = 0;
        }
        best = team.highest(best);
        if (team.rank == 0) atomicMax(cells + 1, best);
    });
}

// A thread takes a move. One that the others into or out of its communities would more than cancel stands
// only by chance. When refining, a node that another has chosen stays.
extern "C" __global__ void apply_moves(const Job* __restrict__ jobs, int sweep, int sub_round) {
    const Turn turn{jobs[blockIdx.y], sweep, sub_round};
    const Job& job = turn.job;
    if (sub_round) clear_traffic(job, turn.counters, sub_round - 1);
    FOR_EACH(cell, 2 * (turn.end(IN_PIECES) - turn.first(IN_PIECES))) job.hub_cells[cell] = 0;
    const unsigned* movers = job.movers + 4 * movers_before(turn.counters, sub_round);
    FOR_EACH(i, turn.counters[MOVERS + sub_round]) {
        const unsigned node = movers[4 * i], home = movers[4 * i + 1], target = movers[4 * i + 2];
        const double gain = __longlong_as_double((i64)movers[4 * i + 3] << 32), own = (double)job.volume[node];
        const double leaving = (double)turn.traffic[home] - own, entering = (double)turn.traffic[target] - own;
        const double luck = (double)(turn.hash(node) >> 32 & 0xFFFFFF) / 0x1000000;
        if (gain > luck * (job.penalty * own * (leaving + entering)) && !(job.fence && leaving > 0)) {
            job.labels[node] = target;
            add(job.held + home, -job.volume[node]);
            add(job.held + target, job.volume[node]);
        } else if (!turn.is_last()) {
            turn.wake(node);
        }
    }
}
