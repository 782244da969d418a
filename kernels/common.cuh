// What every kernel shares. Python puts this text in front of each file, and pastes in the other headers,
// because CuPy's cache would not notice a change to an included one.

typedef long long i64;
typedef unsigned long long u64;
typedef unsigned short u16;
typedef unsigned char u8;

constexpr int WARP = 32, BLOCK = 256;

// The blocks that share some work, and this one's place among them.
struct BlockSet {
    unsigned block, blocks;
};

__device__ inline BlockSet whole_grid() { return {blockIdx.x, gridDim.x}; }

// Every thread of such a set takes items in turn, so any grid serves any count. Indices are 64-bit.
#define SHARE_OUT(block_set, item, count)                                               \
    for (i64 item = (i64)(block_set).block * blockDim.x + threadIdx.x; item < (count); \
         item += (i64)(block_set).blocks * blockDim.x)
#define FOR_EACH(item, count) SHARE_OUT(whole_grid(), item, count)

// For a short loop in a large kernel, where unrolling would cost more registers than there are.
#define ROLLED _Pragma("unroll 1")
// For a loop over a small array, which is in registers only if its indices are constants.
#define UNROLLED _Pragma("unroll")

template <class T> __device__ inline T lesser(T a, T b) { return b < a ? b : a; }
template <class T> __device__ inline T greater(T a, T b) { return b > a ? b : a; }

// Calls use(words) with an array of any type as unsigned words of its size.
template <class Use> __device__ void with_words(const void* array, int word_bytes, Use use) {
    if (word_bytes == 1) use((u8*)array);
    else if (word_bytes == 2) use((u16*)array);
    else if (word_bytes == 4) use((unsigned*)array);
    else use((u64*)array);
}

// The last row from `low` to `high` that starts at or before the entry.
template <class T> __device__ i64 row_of(const T* indptr, i64 low, i64 high, i64 entry) {
    while (low < high) {
        const i64 middle = (low + high + 1) / 2;
        if (indptr[middle] <= entry) low = middle;
        else high = middle - 1;
    }
    return low;
}

// Calls visit(row, entry) for every entry of a CSR. A warp takes 512 adjacent ones, whatever their rows' lengths.
template <class Visit> __device__ void each_entry_of(BlockSet block_set, const i64* indptr, i64 rows, Visit visit) {
    const i64 entries = indptr[rows];
    SHARE_OUT(block_set, item, (entries + 511) / 512 * 32) {
        const i64 first = item / 32 * 512, end = lesser(first + 512, entries);
        i64 row = row_of(indptr, 0, rows - 1, first);
        const i64 last = row_of(indptr, row, rows - 1, end - 1);
        for (i64 entry = first + item % 32; entry < end; entry += 32) visit(row = row_of(indptr, row, last, entry), entry);
    }
}

// A pointer that was read from memory could lead anywhere, and an atomic on it would need code for each case.
template <class T> __device__ inline T* in_global(T* pointer) {
    __builtin_assume(__isGlobal(pointer));
    return pointer;
}

// Integer sums are the same in any order. Two's complement makes the unsigned add serve for both signs.
__device__ inline void add(i64* total, i64 amount) {
    if (amount) atomicAdd((u64*)total, (u64)amount);
}

// Returns what the counter was.
__device__ inline i64 take(i64* counter, i64 count) { return (i64)atomicAdd((u64*)in_global(counter), (u64)count); }

// SplitMix64's mixer, as in gpucd/runtime/randomness.py.
__device__ inline u64 mix(u64 z) {
    z = (z ^ (z >> 30)) * 0xBF58476D1CE4E5B9ULL;
    z = (z ^ (z >> 27)) * 0x94D049BB133111EBULL;
    return z ^ (z >> 31);
}

__device__ inline u64 random_bits(u64 key, i64 row, i64 column) {
    return mix(key + 0x9E3779B97F4A7C15ULL * (((u64)row << 32) | (u64)column));
}

// Open addressing: where to look first for a key, and where next.
__device__ inline i64 first_slot(u64 key, i64 capacity) { return (i64)__umul64hi(mix(key), (u64)capacity); }
__device__ inline i64 next_slot(i64 slot, i64 capacity) { return slot + 1 < capacity ? slot + 1 : 0; }

// Adds N amounts at a time to table[plane * stride + cell]. The cell that most of a thread's amounts
// go to stays in registers (Boyer and Moore's majority vote), so that a giant community does not
// make every thread wait on one atomic.
template <int N> struct Accumulator {
    i64* table;
    i64 stride, held = 0, sums[N] = {};
    int votes = 0;

    __device__ Accumulator(i64* table, i64 stride) : table(table), stride(stride) {}

    __device__ void flush() {
        for (int plane = 0; plane < N; plane++) {
            add(table + plane * stride + held, sums[plane]);
            sums[plane] = 0;
        }
    }

    __device__ void put(i64 cell, const i64 (&amounts)[N]) {
        if (votes == 0 && cell != held) {
            flush();
            held = cell;
        }
        votes += cell == held ? 1 : -1;
        for (int plane = 0; plane < N; plane++) {
            if (cell == held) sums[plane] += amounts[plane];
            else add(table + plane * stride + cell, amounts[plane]);
        }
    }
};
