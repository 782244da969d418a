// One sub-round of moving or refining: the nodes choose against frozen labels and masses, and then move.

constexpr i64 LOW_HALF = 0xFFFFFFFFLL, PIN = LOW_HALF + 1;

// PLAIN is no terms and no limits.
template <bool PLAIN> struct Turn {
    Work& work;
    const Job& job = work.job;
    const Position& at = work.at;

    __device__ i64* traffic() const { return job.traffic + at.side * 2 * job.n; }
    __device__ i64 first(int kind) const { return at.starts[kind * SUB_ROUNDS + at.sub_round]; }
    __device__ i64 end(int kind) const { return at.starts[kind * SUB_ROUNDS + at.sub_round + 1]; }
    __device__ u64 hash(unsigned node) const { return random_bits(job.key, at.sweep, node); }
    __device__ bool has_terms() const { return !PLAIN && job.term_sums; }
    __device__ bool has_limits() const { return !PLAIN && job.loads; }
    __device__ bool is_alone(unsigned node) const { return job.held[node] == job.masses[node]; }
    __device__ bool may_move(unsigned node) const { return !job.parents || is_alone(node); }
    __device__ bool is_last() const { return at.sweep + 1 >= job.sweeps; }

    // Whether a community may have this load, after nodes have left it or entered it.
    __device__ bool keeps(i64 load, bool is_leaving) const {
        return is_leaving ? (load & LOW_HALF) >= job.smallest : (load & LOW_HALF) <= job.largest && load < 2 * PIN;
    }

    // Whether a move would keep to the limits, were it the only one.
    __device__ bool allows(unsigned node, unsigned home, unsigned target) const {
        if (!has_limits()) return true;
        const i64 load = job.loads[node], left = job.carried[home] - load, there = job.carried[target];
        return (left ? keeps(left, true) : job.is_open) && (there ? keeps(there + load, false) : job.is_open && keeps(load, true));
    }

    __device__ void wake(unsigned node) const {
        const int before = (int)at.sweep * SUB_ROUNDS, stamp = before + (int)at.sub_round + 1;
        if (__ldcg(job.woken + node) < stamp && atomicMax(in_global(job.woken) + node, stamp) <= before)
            work.woken.put((int)node, job.listed, &work.counters->listed);
    }

    // Notes the move that a bid stands for, and wakes the neighbours that it leaves behind.
    template <int SIZE> __device__ void propose(const Team<SIZE>& team, const Item& item, i64 bid) const {
        if (bid <= LOW_HALF) return;
        const unsigned node = item.node, home = job.labels[node], target = (unsigned)bid ^ (unsigned)hash(node);
        if (job.parents && target > node && is_alone(target) && sub_round_of(hash(target)) == at.sub_round) return;
        if (!is_last())
            team.each_entry(item, [&](i64 entry) {
                const bool is_hostile = has_terms() && job.weights && job.weights[entry] < 0;
                if (job.labels[job.indices[entry]] != target || is_hostile) wake(job.indices[entry]);
            });
        if (team.rank || item.piece) return;
        work.movers.put({node, home, target, (unsigned)(bid >> 32)}, movers_of(job), &work.counters->movers);
        add(traffic() + home, job.masses[node]), add(traffic() + target, job.masses[node]);
        ROLLED for (int end = has_terms() ? 0 : 2; end < 2; end++) enter(job, node, end ? target : home, traffic_account(at.side), 1);
        if (has_limits()) atomicAdd(job.doors + 2LL * target, 1u), atomicAdd(job.doors + 2LL * home + 1, 1u);
    }
};

// A bid is the high half of a gain's bits above the label, which is scrambled to break ties at random.
template <bool PLAIN> struct Bidder {
    const Turn<PLAIN>& turn;
    const unsigned node, home, salt;
    const double price, staying;

    __device__ Bidder(const Turn<PLAIN>& turn, unsigned node, i64 loyal)
        : turn(turn), node(node), home(turn.job.labels[node]), salt((unsigned)turn.hash(node)),
          price(turn.job.factor * (double)turn.job.masses[node]),
          staying(worth(home, loyal) + turn.job.tolerance * (double)turn.job.masses[node]) {}

    // What the node gains by being in a community and not alone.
    __device__ double worth(unsigned label, i64 link) const {
        if (turn.has_terms()) return (double)link - term_cost(turn.job, node, label, label == home);
        return (double)link - price * (double)(turn.job.held[label] - (label == home ? turn.job.masses[node] : 0));
    }

    __device__ i64 joining(unsigned label, i64 link) const {
        if (label == home || !turn.allows(node, home, label)) return 0;
        if (turn.has_terms() && turn.job.parents && link <= 0) return 0;
        return (__double_as_longlong(worth(label, link) - staying) & ~LOW_HALF) | (i64)(label ^ salt);
    }

    // With terms, a link may be negative and so may a cost, so a spare label that is in use is no candidate as such.
    __device__ i64 going_alone() const {
        const unsigned spare = (unsigned)turn.job.n + node;
        return turn.has_terms() && turn.job.held[spare] ? 0 : joining(spare, 0);
    }
};

template <bool PLAIN> __device__ void choose(const Turn<PLAIN>& turn) {
    const Job& job = turn.job;
    i64 visits = 0;
    auto first = [&](int kind) { return turn.first(kind); };
    auto end = [&](int kind) { return turn.end(kind); };
    by_degree(turn.work.block_set, turn.work.shared, job.queue, first, end, job.indptr, [&](auto& team, const Item& item) {
        if (!turn.may_move(item.node)) return;
        team.tally(item, job.weights, [&](i64 entry) {
            const int other = job.indices[entry];
            return job.parents && job.parents[other] != job.parents[item.node] ? -1 : (i64)job.labels[other];
        });
        const i64 loyal = team.table.get(job.labels[item.node]);
        if (team.rank == 0) visits += item.end - item.first;
        if (item.pieces > 1) {
            const Table table = item.hub_table(job.hub_keys, job.hub_sums);
            team.each_label([&](unsigned label, i64 link) { table.put(label, link); });
            if (team.rank == 0) add(job.hub_cells + 2 * item.lead, loyal);
            return;
        }
        const Bidder<PLAIN> bidder(turn, item.node, loyal);
        i64 best = bidder.going_alone();
        team.each_label([&](unsigned label, i64 link) { best = greater(best, bidder.joining(label, link)); });
        turn.propose(team, item, team.highest(best));
    });
    add(&turn.work.counters->visits, visits);
}

// The two further steps of choosing for a hub. In the first each piece bids from its share of the hub's table,
// and clears that share. In the second each wakes its share of the neighbours.
template <bool PLAIN> __device__ void choose_for_hubs(const Turn<PLAIN>& turn, bool proposing) {
    const Job& job = turn.job;
    BlockSet block_set = turn.work.block_set;
    by_teams<BLOCK>(block_set, turn.work.shared, job.queue, turn.first(IN_PIECES), turn.end(IN_PIECES), job.indptr, [&](auto& team, const Item& item) {
        if (!turn.may_move(item.node)) return;
        i64* cells = job.hub_cells + 2 * item.lead;
        if (proposing) return turn.propose(team, item, cells[1]);
        const Bidder<PLAIN> bidder(turn, item.node, cells[0]);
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
template <bool PLAIN> __device__ void apply_moves(const Turn<PLAIN>& turn) {
    const Job& job = turn.job;
    clear_traffic(turn.work, turn.has_terms());
    SHARE_OUT(turn.work.block_set, cell, 2 * (turn.end(IN_PIECES) - turn.first(IN_PIECES))) job.hub_cells[cell] = 0;
    SHARE_OUT(turn.work.block_set, i, turn.at.proposed - turn.at.fresh) {
        const Mover mover = movers_of(job)[turn.at.fresh + i];
        const unsigned node = mover.node, home = mover.home, target = mover.target;
        const double gain = __longlong_as_double((i64)mover.gain << 32);
        const double luck = (double)(turn.hash(node) >> 32 & 0xFFFFFF) / 0x1000000;
        const i64 mass = job.masses[node], others = turn.traffic()[home] + turn.traffic()[target] - 2 * mass;
        const double loss = turn.has_terms() ? crowding(job, node, home, target, traffic_account(turn.at.side)) : job.factor * (double)mass * (double)others;
        bool stands = gain > luck * (loss / 2) && !(job.parents && turn.traffic()[home] > mass);
        if (turn.has_limits()) {
            stands &= !job.refused[2 * i] && !job.refused[2 * i + 1];
            __stcg(job.doors + 2LL * target, 0u), __stcg(job.doors + 2LL * home + 1, 0u);
        }
        if (stands) {
            job.labels[node] = target;
            add(job.held + home, -mass), add(job.held + target, mass);
            if (turn.has_terms()) enter(job, node, home, HELD, -1), enter(job, node, target, HELD, 1);
            if (turn.has_limits()) add(job.carried + home, -job.loads[node]), add(job.carried + target, job.loads[node]);
        } else if (!turn.is_last()) {
            turn.wake(node);
        }
    }
}
