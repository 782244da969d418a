// Adding up a node's edges by the label at their far end, in a hash table in shared memory.
//
// A node goes to a team that suits its degree: a thread, a warp or a block, whose threads read adjacent
// edges. A hub is cut into pieces, so that many blocks share it. Each adds its piece up in shared memory,
// and then adds that to the hub's table in global memory, which later stages read.

constexpr int SLOTS = 8, LOAD = 6;  // the table's slots and the most edges, for each thread of a team
constexpr int PIECE = LOAD * BLOCK, PIECE_SLOTS = SLOTS * BLOCK;

enum Class { BY_THREAD, BY_WARP, BY_BLOCK, IN_PIECES, CLASSES };

__device__ inline int class_of(i64 degree) { return (degree > LOAD) + (degree > LOAD * WARP) + (degree > PIECE); }
__device__ inline int pieces_of(i64 degree) { return degree > PIECE ? (int)((degree + PIECE - 1) / PIECE) : 1; }

// In shared memory a 64-bit atomic is a loop that spins, and a 32-bit one is not. So the halves are added apart,
// with the carry. Where the sum fits in 32 bits, that is one atomic.
__device__ inline void add_in_halves(i64* total, i64 amount) {
    const unsigned low = (unsigned)amount, old = atomicAdd((unsigned*)total, low);
    if (const unsigned high = (unsigned)((u64)amount >> 32) + (old + low < low)) atomicAdd((unsigned*)total + 1, high);
}

enum Users { ONE_THREAD, ONE_BLOCK, ANY_BLOCKS };

// Open addressing. A slot's key is its label plus one, and 0 if it is empty. The table never fills.
struct Table {
    unsigned* keys;
    i64* sums;
    unsigned capacity, stride;

    __device__ unsigned first(unsigned label) const { return (unsigned)((u64)(label * 0x9E3779B1u) * capacity >> 32); }
    __device__ unsigned next(unsigned slot) const { return slot + 1 < capacity ? slot + 1 : 0; }

    // Returns whether the label is new.
    template <Users USERS = ANY_BLOCKS> __device__ bool put(unsigned label, i64 weight) const {
        constexpr bool ALONE = USERS == ONE_THREAD;
        ROLLED for (unsigned slot = first(label);; slot = next(slot)) {
            const unsigned held = ALONE ? keys[slot * stride] : atomicCAS(keys + slot * stride, 0u, label + 1);
            if (held != 0 && held != label + 1) continue;
            if (ALONE) keys[slot * stride] = label + 1, sums[slot * stride] += weight;
            else if (USERS == ONE_BLOCK) add_in_halves(sums + slot * stride, weight);
            else add(sums + slot * stride, weight);
            return held == 0;
        }
    }

    // The same for a table without sums.
    __device__ bool claim(unsigned label) const {
        ROLLED for (unsigned slot = first(label);; slot = next(slot))
            if (const unsigned held = atomicCAS(keys + slot, 0u, label + 1); held == 0 || held == label + 1) return held == 0;
    }

    __device__ i64 get(unsigned label) const {
        ROLLED for (unsigned slot = first(label); keys[slot * stride]; slot = next(slot))
            if (keys[slot * stride] == label + 1) return sums[slot * stride];
        return 0;
    }
};

// A node, or one piece of a hub. In a list it is node | piece << 32, and a hub's pieces are adjacent.
struct Item {
    unsigned node;
    int piece, pieces;
    i64 first, end;  // its entries
    i64 lead;        // the place of the node's first piece in the list

    __device__ Item(const i64* list, i64 place, const i64* indptr)
        : node((unsigned)list[place]), piece((int)(list[place] >> 32)), lead(place - piece) {
        pieces = pieces_of(indptr[node + 1LL] - indptr[node]);
        first = indptr[node] + (i64)piece * PIECE;
        end = lesser(first + PIECE, indptr[node + 1LL]);
    }

    // Where a hub's table lies among those of a list of pieces.
    __device__ Table hub_table(unsigned* keys, i64* sums) const {
        return {keys + lead * PIECE_SLOTS, sums + lead * PIECE_SLOTS, (unsigned)pieces * PIECE_SLOTS, 1};
    }
};

struct Shared {
    i64 sums[PIECE_SLOTS], cells[BLOCK / WARP];
    unsigned keys[PIECE_SLOTS];
};

// SIZE threads, which must all make the same calls.
template <int SIZE> struct Team {
    const int rank = threadIdx.x % SIZE;
    Shared& shared;
    Table table;

    __device__ Team(Shared& shared) : shared(shared) {
        const int start = SIZE == 1 ? threadIdx.x : threadIdx.x / SIZE * SIZE * SLOTS;  // no bank conflicts
        table = {shared.keys + start, shared.sums + start, 0, SIZE == 1 ? BLOCK : 1};
    }

    __device__ void sync() const {
        if (SIZE == WARP) __syncwarp();
        if (SIZE == BLOCK) __syncthreads();
    }

    // Of all the threads' values.
    template <class Join> __device__ i64 joined(i64 value, Join join) const {
        for (int gap = SIZE > 1 ? WARP / 2 : 0; gap; gap /= 2) value = join(value, __shfl_xor_sync(~0u, value, gap));
        if (SIZE < BLOCK) return value;
        if (rank % WARP == 0) shared.cells[rank / WARP] = value;
        sync();
        value = shared.cells[0];
        for (int warp = 1; warp < BLOCK / WARP; warp++) value = join(value, shared.cells[warp]);
        sync();
        return value;
    }

    __device__ i64 highest(i64 value) const { return joined(value, [](i64 a, i64 b) { return greater(a, b); }); }
    __device__ i64 sum(i64 value) const { return joined(value, [](i64 a, i64 b) { return a + b; }); }

    // Fills the table. label_of(entry) is negative for an edge that does not count.
    template <class Label> __device__ void tally(const Item& item, const i64* weights, Label label_of) {
        sync();  // the last item's table may still be in use
        table.capacity = (unsigned)lesser<i64>(SLOTS * SIZE, 2 * (item.end - item.first) + 1);
        ROLLED for (unsigned slot = rank; slot < table.capacity; slot += SIZE)
            table.keys[slot * table.stride] = 0, table.sums[slot * table.stride] = 0;
        sync();
        ROLLED for (i64 entry = item.first + rank; entry < item.end; entry += SIZE)
            if (const i64 label = label_of(entry); label >= 0)
                table.put<SIZE == 1 ? ONE_THREAD : ONE_BLOCK>((unsigned)label, weights ? weights[entry] : 1);
        sync();
    }

    // Calls visit(label, sum) for this thread's share of the table.
    template <class Visit> __device__ void each_label(Visit visit) const {
        ROLLED for (unsigned slot = rank; slot < table.capacity; slot += SIZE)
            if (const unsigned key = table.keys[slot * table.stride]) visit(key - 1, table.sums[slot * table.stride]);
    }

    template <class Visit> __device__ void each_entry(const Item& item, Visit visit) const {
        ROLLED for (i64 entry = item.first + rank; entry < item.end; entry += SIZE) visit(entry);
    }
};

// Deals list[first:end] out to the block_set's teams, and calls work(team, item) for each.
// It turns the block_set, so that the next list begins at the block where this one ends.
template <int SIZE, class Work>
__device__ void by_teams(BlockSet& block_set, Shared& shared, const i64* list, i64 first, i64 end, const i64* indptr, Work work) {
    constexpr int TEAMS = BLOCK / SIZE;
    const unsigned block = block_set.block, busy = (unsigned)((end - first + TEAMS - 1) / TEAMS) % block_set.blocks;
    block_set.block = block < busy ? block + block_set.blocks - busy : block - busy;
    if (first + (i64)block * TEAMS >= end) return;
    Team<SIZE> team(shared);
    ROLLED for (i64 place = (i64)block * TEAMS + threadIdx.x / SIZE; place < end - first; place += (i64)block_set.blocks * TEAMS)
        work(team, Item(list + first, place, indptr));
    __syncthreads();  // the next class divides shared memory otherwise
}

// The classes of a list are list[first(class):end(class)]. The longest items start first.
template <class First, class End, class Work>
__device__ void by_degree(BlockSet block_set, Shared& shared, const i64* list, First first, End end, const i64* indptr, Work work) {
    ROLLED for (int kind = IN_PIECES; kind >= BY_BLOCK; kind--) by_teams<BLOCK>(block_set, shared, list, first(kind), end(kind), indptr, work);
    by_teams<WARP>(block_set, shared, list, first(BY_WARP), end(BY_WARP), indptr, work);
    by_teams<1>(block_set, shared, list, first(BY_THREAD), end(BY_THREAD), indptr, work);
}
