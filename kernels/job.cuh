// One individual's operation on one level. The rules are those of gpucd/backends/numpy/levels.py.

constexpr int SUB_ROUNDS = 8, BUCKETS = CLASSES * SUB_ROUNDS;  // the queue is sorted by class, then sub-round

// An operation is a chain of steps, each of which needs the one before it to have ended in all blocks.
enum Step {
    DONE,
    CLEAR, BEGIN, COUNT, PLACE, CHOOSE, BID_FOR_HUBS, PROPOSE_FOR_HUBS, OPEN_LINES, LINE_UP, ADMIT, APPLY, FIND_FIRSTS,  // move and refine
    PLANT, JOIN, FIND_ROOTS,  // components
    SUM_FIRSTS, RANK_FIRSTS, NUMBER,  // the end of both
    EMPTY, SIZE_BLOCKS, SUM_ROOM, LAY_ROOM, FIND_LINKS, SUM_DEGREES, LAY_ROWS,  // count a contraction's entries
    OPEN_ROWS, LIST_LINKS, WEIGH_LINKS,  // and fill them in
};

// What the host asks for. Fields that it does not set are zero.
struct Job {
    i64 first_block;  // of the grid, counted row by row
    i64 grid_blocks;  // that work on this job
    const i64* indptr;
    const int* indices;
    const i64* weights;  // null when all are 1
    const i64* masses;
    const i64* loads;    // null where there are no limits to keep
    const int* start;  // null for single nodes. It is also the blocks to contract, or the groups to split
    const i64* groups;  // in its place, if the groups to split need 64 bits
    const int* parents;  // the communities when refining, and otherwise null
    i64 n;
    double factor;
    double tolerance;
    i64 smallest;
    i64 largest;
    i64 is_open;  // whether communities may open and close
    u64 key;
    i64 sweeps;
    i64 settled;
    int* found;        // [n]: the partition that comes out
    i64 blocks;        // of a contraction, as are the next four
    i64* layout;       // [3][blocks + 1]: see contraction.cuh
    i64* coarse;       // the level that comes out: its indptr, masses, loads, weights and indices, end to end
    unsigned* link_keys;  // a hash table for each block
    i64 link_slots;
    i64* spans;        // a sum for each of the job's blocks
    unsigned* labels;  // below 2n
    i64* held;         // [2n]: each community's mass
    i64* traffic;      // [2][2n]: the mass that wants in or out, on two sides that take turns
    i64* carried;      // [2n]: each community's load
    unsigned* doors;   // [2n][2]: into and out of each community; zeros between sub-rounds. See admission.cuh
    unsigned* lines;   // [4n]
    unsigned* long_lines;
    u8* refused;       // [n][2]: for each mover, whether either of its doors turns it away
    int* woken;        // 1 + the last turn in which a neighbour moved; a turn is a sweep's sub-round
    int* visited;      // the turn of the node's last visit
    int* listed;       // the nodes that this sweep woke
    i64* queue;        // this sweep's items
    unsigned* movers;  // [n][4]: each is a Mover
    unsigned* hub_keys;  // the hubs' tables, zeros between uses
    i64* hub_sums;
    i64* hub_cells;  // [pieces][2]: a hub's link to its home, and its best bid
    int* first;      // [2n]: each label's first member
    i64* term_sums;     // [slots][SLOT_WORDS]; null where the level has no terms, and the rest is then unused
    u64* term_keys;  // [slots]: 1 + label * terms + term, or 0; null where each such pair has its own slot
    i64 slots;
    const i64* term_indptr;
    const int* term_numbers;
    const i64* term_masses;
    const double* term_factors;
    i64 terms;
    i64 scaled;
};

// Where the operation stands. It changes only between steps. The host sets the first step, and reads the outcome.
struct Position {
    i64 step;
    i64 sweep;
    i64 restless;
    i64 number;  // of the communities, or of the contracted level's entries
    i64 pieces;  // of that level's hubs
    i64 visits;
    i64 is_paused;
    i64 spent;  // by each block since the launch began, in visits
    i64 sub_round;
    i64 due;   // the nodes that the last sweep listed
    i64 side;  // of the traffic
    i64 stale;  // movers[stale:fresh] are still in the other side's traffic, and movers[fresh:proposed] are in this one's
    i64 fresh;
    i64 proposed;
    i64 long_lines;
    i64 starts[BUCKETS + 1];
};

// What the blocks add to during a step.
struct Counters {
    i64 listed, movers, visits, pieces, lined, long_lines, buckets[BUCKETS];
};

// The host sends a record for each job, with zeros after the first step.
constexpr int RECORD_WORDS = 160;
struct Record {
    i64 released;  // barriers passed. Waiting blocks keep reading it, so it lies far from all that atomics change
    Job job;
    Position at;
    Counters counters;
    i64 arrived;  // blocks at the barriers so far
};
static_assert(sizeof(Record) <= RECORD_WORDS * sizeof(i64));

struct Mover {
    unsigned node, home, target, gain;  // the high half of the gain's bits
};

// What a block adds to a list during a step. It then takes one ticket for all, unless they were too many.
template <class T, int ROOM> struct Outbox {
    T items[ROOM];
    unsigned count;
    i64 start;

    __device__ void put(T item, T* list, i64* length) {
        if (const unsigned place = atomicAdd(&count, 1u); place < ROOM) items[place] = item;
        else list[take(length, 1)] = item;
    }

    // The whole block calls it.
    __device__ void send(T* list, i64* length) {
        __syncthreads();
        const unsigned held = lesser<unsigned>(count, ROOM);
        if (!held) return;
        if (threadIdx.x == 0) start = take(length, held);
        __syncthreads();
        ROLLED for (unsigned place = threadIdx.x; place < held; place += BLOCK) list[start + place] = items[place];
        if (threadIdx.x == 0) count = 0;
    }
};

// A block's shared memory. Only `counters` leads to anything that others change during a step.
struct Work {
    Job job;
    Position at;
    BlockSet all, block_set;  // the job's blocks, and those that take this step
    Counters* counters;
    Shared shared;
    Outbox<Mover, 128> movers;
    Outbox<int, 512> woken;
};

__device__ inline Mover* movers_of(const Job& job) { return (Mover*)job.movers; }
__device__ inline int sub_round_of(u64 hash) { return (int)(hash >> 61); }
