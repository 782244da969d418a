// What every kernel shares. Python puts this text in front of each other file, because CuPy's cache
// would not notice a change to an included header.

typedef long long i64;
typedef unsigned long long u64;

// Every thread of the grid takes items in turn, so any grid serves any count. Indices are 64-bit.
#define FOR_EACH(item, count)                                                  \
    for (i64 item = (i64)blockIdx.x * blockDim.x + threadIdx.x; item < (count); \
         item += (i64)gridDim.x * blockDim.x)

template <class T> __device__ inline T lesser(T a, T b) { return b < a ? b : a; }
template <class T> __device__ inline T greater(T a, T b) { return b > a ? b : a; }

// Integer sums are the same in any order. Two's complement makes the unsigned add serve for both signs.
__device__ inline void add(i64* total, i64 amount) {
    if (amount) atomicAdd((u64*)total, (u64)amount);
}

// SplitMix64's mixer, as in gpucd/_random.py.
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
