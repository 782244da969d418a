// One individual's work on one level. A launch serves several: blockIdx.y is the job.
// The rules are those of gpucd/backends/numpy/levels.py.

constexpr int SUB_ROUNDS = 8, BUCKETS = CLASSES * SUB_ROUNDS;  // the queue is sorted by class, then sub-round

// A sweep's row of counters, which starts as zeros.
enum Counter { MOVERS = 0, VISITS = SUB_ROUNDS, LISTED, COUNTS, CURSORS = COUNTS + BUCKETS, STARTS = CURSORS + BUCKETS };
constexpr int COUNTERS = STARTS + BUCKETS + 1;

struct Job {
    const i64* indptr;
    const int* indices;
    const i64* weights;  // null when all are 1
    const i64* masses;
    const i64* loads;    // null where there are no limits to keep
    const int* start;  // null for single nodes
    const int* fence;  // the communities when refining, and otherwise null
    i64 n;
    double factor;
    double tolerance;
    i64 smallest;
    i64 largest;
    i64 is_open;  // whether communities may open and close
    u64 key;
    i64 sweeps;
    i64 settled;
    i64* counters;
    unsigned* labels;  // below 2n
    i64* held;         // [2n]: each community's mass
    i64* traffic;      // [2][2n]: the mass that wants in or out, for odd and even sub-rounds
    i64* carried;      // [2n]: each community's load
    unsigned* heads;   // [2n][2]: 1 + the first mover into and out of each community; zeros between sub-rounds
    unsigned* chains;  // [n][2]: 1 + the next such mover, and later whether this one is refused
    int* woken;        // 1 + the last turn in which a neighbour moved; a turn is a sweep's sub-round
    int* visited;      // the turn of the node's last visit
    int* listed;       // the nodes that this sweep woke
    i64* queue;        // this sweep's items
    unsigned* movers;  // [n][4]: node, home, target, and the high half of the gain's bits
    unsigned* hub_keys;  // the hubs' tables, zeros between uses
    i64* hub_sums;
    i64* hub_cells;  // [pieces][2]: a hub's link to its home, and its best bid
    int* first;      // [2n]: each label's first member
    i64* ledger;     // [slots][SLOT_WORDS]; null where the level has no terms, and the rest is then unused
    u64* ledger_keys;  // [slots]: 1 + label * terms + term, or 0; null where each such pair has its own slot
    i64 slots;
    const i64* term_indptr;
    const int* term_numbers;
    const i64* term_masses;
    const double* term_factors;
    i64 terms;
    i64 scaled;
};

__device__ inline int sub_round_of(u64 hash) { return (int)(hash >> 61); }

__device__ inline i64 movers_before(const i64* counters, int sub_round) {
    i64 count = 0;
    for (int earlier = 0; earlier < sub_round; earlier++) count += counters[MOVERS + earlier];
    return count;
}
