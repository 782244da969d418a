// Real threads, which the sanitizers need. Two blocks run at once, or all those of a cooperative launch.

#include <pthread.h>
#include <unistd.h>

#include <thread>

static thread_local Index threadIdx, blockIdx;

namespace emulator {

static thread_local unsigned seat;
static pthread_barrier_t barriers[MOST_SEATS][WHOLE_BLOCK + 1];

inline void synchronize(unsigned barrier) { pthread_barrier_wait(&barriers[seat][barrier]); }
inline void maybe_switch() {}
inline void nap() { usleep(1000); }

inline void fail(const char* message) {
    fputs(message, stderr);
    abort();
}

// ThreadSanitizer knows no fences. So a fence acquires what this thread's last atomic saw, and its next one releases.
static thread_local const void* last_atomic;
static thread_local bool is_fenced;

inline void fence() {
    if (last_atomic) __atomic_load_n((const int*)last_atomic, __ATOMIC_ACQUIRE);
    is_fenced = true;
}

inline bool releases(const void* at) { return last_atomic = at, std::exchange(is_fenced, false); }

static void work_in_seat(unsigned own, unsigned thread, unsigned seats) {
    seat = own, threadIdx.x = thread;
    for (unsigned block = seat; block < blocks(); block += seats) {
        blockIdx = {block % gridDim.x, block / gridDim.x};
        kernel();
        synchronize(WHOLE_BLOCK);  // the next block takes over its shared memory
    }
}

static void work_anywhere(unsigned worker, unsigned workers) {
    for (unsigned thread = worker; thread < blocks() * blockDim.x; thread += workers) {
        blockIdx = {thread / blockDim.x % gridDim.x, thread / blockDim.x / gridDim.x};
        threadIdx.x = thread % blockDim.x;
        kernel();
    }
}

static void run_grid() {
    const unsigned seats = !COOPERATIVE ? 0 : all_resident || blocks() < 2 ? blocks() : 2;
    const unsigned strays = COOPERATIVE ? 0 : 11;  // a prime, which parts threads at the usual strides
    std::vector<std::thread> workers;
    for (unsigned own = 0; own < seats; own++) {
        for (unsigned i = 0; i <= WHOLE_BLOCK; i++) pthread_barrier_init(&barriers[own][i], nullptr, members(i));
        for (unsigned thread = 0; thread < blockDim.x; thread++) workers.emplace_back(work_in_seat, own, thread, seats);
    }
    for (unsigned worker = 0; worker < strays; worker++) workers.emplace_back(work_anywhere, worker, strays);
    for (auto& worker : workers) worker.join();
    for (unsigned own = 0; own < seats; own++)
        for (auto& barrier : barriers[own]) pthread_barrier_destroy(&barrier);
}

}  // namespace emulator
