// Enough of CUDA C++ for g++ to compile the kernels and run them.
//
// Plainly built, threads run one after another in either order, on fibers if they have barriers.
// With REAL_THREADS they run at once, which is what the sanitizers need.
// COOPERATIVE is set for a file that uses shared memory or barriers.

#include <math.h>
#include <pthread.h>
#include <ucontext.h>

#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <functional>
#include <thread>
#include <utility>
#include <vector>

#define __global__
#define __device__
#define __shared__ static

struct Index {
    unsigned x;
};
static thread_local Index threadIdx, blockIdx;
static Index blockDim, gridDim;

template <class T> T __ldcg(const T* at) { return __atomic_load_n(at, __ATOMIC_RELAXED); }
template <class T> void __stcg(T* at, T value) { __atomic_store_n(at, value, __ATOMIC_RELAXED); }

template <class T> T atomicCAS(T* at, T expected, T value) {
    __atomic_compare_exchange_n(at, &expected, value, false, __ATOMIC_RELAXED, __ATOMIC_RELAXED);
    return expected;
}

template <class T, class Change> T atomically(T* at, Change change) {
    for (T old = __ldcg(at);;) {
        const T seen = atomicCAS(at, old, change(old));
        if (seen == old) return old;
        old = seen;
    }
}

template <class T> T atomicAdd(T* at, T value) { return __atomic_fetch_add(at, value, __ATOMIC_RELAXED); }
template <class T> T atomicOr(T* at, T value) { return __atomic_fetch_or(at, value, __ATOMIC_RELAXED); }
template <class T> T atomicMin(T* at, T value) { return atomically(at, [=](T old) { return value < old ? value : old; }); }
template <class T> T atomicMax(T* at, T value) { return atomically(at, [=](T old) { return value > old ? value : old; }); }

inline unsigned long long __umul64hi(unsigned long long a, unsigned long long b) { return (unsigned __int128)a * b >> 64; }
inline double __longlong_as_double(long long bits) { return __builtin_bit_cast(double, bits); }
inline long long __double_as_longlong(double value) { return __builtin_bit_cast(long long, value); }

namespace emulator {

static std::function<void()> kernel;
static bool reversed;

static unsigned in_order(unsigned i, unsigned count) { return reversed ? count - 1 - i : i; }

#if REAL_THREADS

static pthread_barrier_t barrier;
inline void synchronize() { pthread_barrier_wait(&barrier); }

static void work(unsigned worker, unsigned workers) {
    for (unsigned block = 0; block < gridDim.x; block++) {
        blockIdx.x = block;
        for (unsigned thread = 0; thread < blockDim.x; thread++) {
            threadIdx.x = thread;
            if ((block * blockDim.x + thread) % workers == worker) kernel();
        }
        if (COOPERATIVE) synchronize();  // the blocks share one copy of shared memory
    }
}

static void run_grid() {
    const unsigned count = COOPERATIVE ? blockDim.x : 11;  // a prime, which parts threads at the usual strides
    std::vector<std::thread> workers;
    pthread_barrier_init(&barrier, nullptr, count);
    for (unsigned worker = 0; worker < count; worker++) workers.emplace_back(work, worker, count);
    for (auto& worker : workers) worker.join();
    pthread_barrier_destroy(&barrier);
}

#else

struct Fiber {
    ucontext_t context;
    bool finished;
    char stack[1 << 15];
};
static Fiber fibers[COOPERATIVE ? 1024 : 1];
static ucontext_t scheduler;

inline void synchronize() { swapcontext(&fibers[threadIdx.x].context, &scheduler); }

static void fiber_main() {
    kernel();
    fibers[threadIdx.x].finished = true;
}

static void run_fibers() {
    for (unsigned thread = 0; thread < blockDim.x; thread++) {
        Fiber& fiber = fibers[thread];
        if (!fiber.context.uc_link) getcontext(&fiber.context);
        fiber.context.uc_stack = {fiber.stack, 0, sizeof fiber.stack};
        fiber.context.uc_link = &scheduler;
        fiber.finished = false;
        makecontext(&fiber.context, fiber_main, 0);
    }
    for (unsigned finished = 0; finished < blockDim.x;) {
        for (unsigned i = 0; i < blockDim.x; i++) {
            threadIdx.x = in_order(i, blockDim.x);
            swapcontext(&scheduler, &fibers[threadIdx.x].context);
            finished += fibers[threadIdx.x].finished;
        }
        if (finished % blockDim.x) {
            fputs("emulator: some threads of a block left while others wait at a barrier\n", stderr);
            abort();
        }
    }
}

static void run_grid() {
    for (unsigned block = 0; block < gridDim.x; block++) {
        blockIdx.x = in_order(block, gridDim.x);
        if (COOPERATIVE) run_fibers();
        for (unsigned i = 0; !COOPERATIVE && i < blockDim.x; i++) {
            threadIdx.x = in_order(i, blockDim.x);
            kernel();
        }
    }
}

#endif

template <class... Parameters, size_t... I>
void call(void (*function)(Parameters...), void** arguments, std::index_sequence<I...>) {
    function(*static_cast<Parameters*>(arguments[I])...);
}

// As cuLaunchKernel: each argument is the address of its bytes.
template <class... Parameters>
void launch(void (*function)(Parameters...), unsigned grid, unsigned block, int reverse, void** arguments) {
    gridDim.x = grid, blockDim.x = block, reversed = reverse;
    kernel = [=] { call(function, arguments, std::index_sequence_for<Parameters...>()); };
    run_grid();
}

}  // namespace emulator

#define __syncthreads emulator::synchronize
#define EXPORT(name) \
    extern "C" void launch_##name(unsigned grid, unsigned block, int reverse, void** arguments) { \
        emulator::launch(name, grid, block, reverse, arguments); \
    }
