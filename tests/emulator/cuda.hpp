// Enough of CUDA C++ for g++ to compile the kernels and run them.
//
// Plainly built, a block's threads are fibers. They run one after another in either order, each as far as its
// next barrier; or in random order, changing over at random around every atomic and every __ldcg or __stcg.
// With REAL_THREADS they run at once, which is what the sanitizers need.
// COOPERATIVE is set for a file that uses shared memory, barriers or shuffles.

#include <math.h>
#include <pthread.h>
#include <setjmp.h>
#include <ucontext.h>

#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <functional>
#include <random>
#include <thread>
#include <utility>
#include <vector>

#define __global__
#define __device__
#define __shared__ static

struct Index {
    unsigned x, y;
};
#if REAL_THREADS
static thread_local Index threadIdx, blockIdx;
#else
static Index threadIdx, blockIdx;
#endif
static Index blockDim, gridDim;

namespace emulator {

enum Order { FORWARD, REVERSED };  // any higher one seeds a random order

constexpr unsigned MOST_THREADS = 256, WHOLE_BLOCK = MOST_THREADS / 32;  // a barrier for each warp, and the block's
static std::function<void()> kernel;
static unsigned order;

static unsigned members(unsigned barrier) { return barrier == WHOLE_BLOCK ? blockDim.x : 32; }

#if REAL_THREADS

static pthread_barrier_t barriers[WHOLE_BLOCK + 1];
inline void synchronize(unsigned barrier) { pthread_barrier_wait(barriers + barrier); }
inline void maybe_switch() {}

static void work(unsigned worker, unsigned workers) {
    for (unsigned block = 0; block < gridDim.x * gridDim.y; block++) {
        blockIdx = {block % gridDim.x, block / gridDim.x};
        for (unsigned thread = 0; thread < blockDim.x; thread++) {
            threadIdx.x = thread;
            if ((block * blockDim.x + thread) % workers == worker) kernel();
        }
        if (COOPERATIVE) synchronize(WHOLE_BLOCK);  // the blocks share one copy of shared memory
    }
}

static void run_grid() {
    const unsigned count = COOPERATIVE ? blockDim.x : 11;  // a prime, which parts threads at the usual strides
    std::vector<std::thread> workers;
    for (unsigned i = 0; i <= WHOLE_BLOCK; i++) pthread_barrier_init(barriers + i, nullptr, members(i));
    for (unsigned worker = 0; worker < count; worker++) workers.emplace_back(work, worker, count);
    for (auto& worker : workers) worker.join();
    for (auto& barrier : barriers) pthread_barrier_destroy(&barrier);
}

#else

// A fiber is made once, and then changes over by long jumps, which unlike swapcontext need no system call.
struct Fiber {
    jmp_buf place;
    char stack[(1 << 15) + 64];
};
static Fiber fibers[MOST_THREADS];
static jmp_buf scheduler;
static std::vector<unsigned> ready, waiting[WHOLE_BLOCK + 1];
static unsigned made, finished;
static std::minstd_rand chance;

static void leave() {
    if (!_setjmp(fibers[threadIdx.x].place)) _longjmp(scheduler, 1);
}

static void fiber_main() {
    for (;; finished++) {
        leave();
        kernel();
    }
}

static void make_fiber() {
    static ucontext_t context;
    getcontext(&context);
    context.uc_stack = {fibers[made].stack, 0, sizeof fibers[made].stack};
    makecontext(&context, fiber_main, 0);
    threadIdx.x = made++;
    if (!_setjmp(scheduler)) setcontext(&context);
}

static void enter(unsigned thread) {
    threadIdx.x = thread;
    if (!_setjmp(scheduler)) _longjmp(fibers[thread].place, 1);
}

// Those that a barrier lets go run before all others, so that a warp gets as far ahead as it can.
inline void synchronize(unsigned barrier) {
    std::vector<unsigned>& there = waiting[barrier];
    there.push_back(threadIdx.x);
    if (there.size() == members(barrier)) {
        ready.insert(ready.end(), there.rbegin(), there.rend());
        there.clear();
    }
    leave();
}

inline void maybe_switch() {
    if (order <= REVERSED || chance() & 64) return;
    ready.push_back(threadIdx.x);
    leave();
}

static unsigned in_order(unsigned i, unsigned count) { return order % 2 ? count - 1 - i : i; }

static void run_fibers() {
    while (made < blockDim.x) make_fiber();
    for (unsigned i = blockDim.x; i--;) ready.push_back(in_order(i, blockDim.x));
    for (finished = 0; !ready.empty();) {
        if (order > REVERSED) std::swap(ready[chance() % ready.size()], ready.back());
        const unsigned thread = ready.back();
        ready.pop_back();
        enter(thread);
    }
    if (finished < blockDim.x) {
        fputs("emulator: some threads left while others wait at a barrier\n", stderr);
        abort();
    }
}

static void run_grid() {
    const bool on_fibers = COOPERATIVE || order > REVERSED;
    chance.seed(order);
    for (unsigned i = 0; i < gridDim.x * gridDim.y; i++) {
        const unsigned block = in_order(i, gridDim.x * gridDim.y);
        blockIdx = {block % gridDim.x, block / gridDim.x};
        if (on_fibers) run_fibers();
        for (unsigned thread = 0; !on_fibers && thread < blockDim.x; thread++) {
            threadIdx.x = in_order(thread, blockDim.x);
            kernel();
        }
    }
}

#endif

template <class Access> auto visibly(Access access) {
    maybe_switch();
    const auto value = access();
    maybe_switch();
    return value;
}

// Two buffers take turns, so that one barrier is enough.
template <class T> T shuffle(T value, unsigned lane) {
    static T values[2][MOST_THREADS];
    static bool turns[MOST_THREADS];
    T* warp = values[turns[threadIdx.x] ^= 1] + threadIdx.x / 32 * 32;
    warp[threadIdx.x % 32] = value;
    synchronize(threadIdx.x / 32);
    return warp[lane];
}

template <class... Parameters, size_t... I>
void call(void (*function)(Parameters...), void** arguments, std::index_sequence<I...>) {
    function(*static_cast<Parameters*>(arguments[I])...);
}

// As cuLaunchKernel: each argument is the address of its bytes.
template <class... Parameters>
void launch(void (*function)(Parameters...), Index grid, unsigned block, unsigned in_order, void** arguments) {
    gridDim = grid, blockDim.x = block, order = in_order;
    kernel = [=] { call(function, arguments, std::index_sequence_for<Parameters...>()); };
    run_grid();
}

}  // namespace emulator

inline void __syncthreads() { emulator::synchronize(emulator::WHOLE_BLOCK); }
inline void __syncwarp() { emulator::synchronize(threadIdx.x / 32); }
template <class T> T __shfl_sync(unsigned, T value, int lane) { return emulator::shuffle(value, lane); }
template <class T> T __shfl_xor_sync(unsigned, T value, int gap) { return emulator::shuffle(value, threadIdx.x % 32 ^ gap); }

template <class T> T __ldcg(const T* at) {
    return emulator::visibly([=] { return __atomic_load_n(at, __ATOMIC_RELAXED); });
}
template <class T> void __stcg(T* at, T value) {
    emulator::visibly([=] { return __atomic_store_n(at, value, __ATOMIC_RELAXED), 0; });
}

template <class T, class Change> T atomically(T* at, Change change) {
    return emulator::visibly([=] {
        T old = __atomic_load_n(at, __ATOMIC_RELAXED);
        while (!__atomic_compare_exchange_n(at, &old, change(old), false, __ATOMIC_RELAXED, __ATOMIC_RELAXED)) {}
        return old;
    });
}

template <class T> T atomicCAS(T* at, T expected, T value) { return atomically(at, [=](T old) { return old == expected ? value : old; }); }
template <class T> T atomicExch(T* at, T value) { return atomically(at, [=](T) { return value; }); }
template <class T> T atomicAdd(T* at, T value) { return atomically(at, [=](T old) { return old + value; }); }
template <class T> T atomicOr(T* at, T value) { return atomically(at, [=](T old) { return old | value; }); }
template <class T> T atomicMin(T* at, T value) { return atomically(at, [=](T old) { return value < old ? value : old; }); }
template <class T> T atomicMax(T* at, T value) { return atomically(at, [=](T old) { return value > old ? value : old; }); }

inline unsigned long long __umul64hi(unsigned long long a, unsigned long long b) { return (unsigned __int128)a * b >> 64; }
inline double __longlong_as_double(long long bits) { return __builtin_bit_cast(double, bits); }
inline long long __double_as_longlong(double value) { return __builtin_bit_cast(long long, value); }

#define EXPORT(name) \
    extern "C" void launch_##name(unsigned x, unsigned y, unsigned block, unsigned order, void** arguments) { \
        emulator::launch(name, {x, y}, block, order, arguments); \
    }
