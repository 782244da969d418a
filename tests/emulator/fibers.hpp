// Threads as fibers. In either plain order they run one after another, each as far as its next barrier, and so do the
// blocks. In a random order three blocks run at once, and threads change over around every atomic, __ldcg and __stcg.
// In a cooperative launch all blocks run at once.

#include <setjmp.h>
#include <ucontext.h>

#include <random>

static Index threadIdx, blockIdx;

namespace emulator {

// A fiber is made once, and then changes over by long jumps, which unlike swapcontext need no system call.
struct Fiber {
    jmp_buf place;
    char stack[(1 << 15) + 64];
};

struct Seat {
    Fiber* fibers;
    unsigned made, running;
    Index block;
    std::vector<unsigned> waiting[WHOLE_BLOCK + 1];
};

static Seat seats[MOST_SEATS];
static unsigned seat, started, naps;
static jmp_buf scheduler;
static std::vector<unsigned> ready, napping;  // of seat * MOST_THREADS + thread
static std::minstd_rand chance;

static unsigned own() { return seat * MOST_THREADS + threadIdx.x; }
static unsigned in_order(unsigned i, unsigned count) { return order % 2 ? count - 1 - i : i; }

static void leave() {
    if (!_setjmp(seats[seat].fibers[threadIdx.x].place)) _longjmp(scheduler, 1);
}

static void fiber_main() {
    for (;; seats[seat].running--) {
        leave();
        kernel();
    }
}

static void make_fiber() {
    static ucontext_t context;
    Seat& here = seats[seat];
    if (!here.fibers) here.fibers = (Fiber*)malloc(MOST_THREADS * sizeof(Fiber));
    getcontext(&context);
    context.uc_stack = {here.fibers[here.made].stack, 0, sizeof(Fiber::stack)};
    makecontext(&context, fiber_main, 0);
    threadIdx.x = here.made++;
    if (!_setjmp(scheduler)) setcontext(&context);
}

static void enter(unsigned fiber) {
    seat = fiber / MOST_THREADS, threadIdx.x = fiber % MOST_THREADS, blockIdx = seats[seat].block;
    if (!_setjmp(scheduler)) _longjmp(seats[seat].fibers[threadIdx.x].place, 1);
}

inline void fail(const char* message) { failure = message, leave(); }
inline void fence() {}
inline bool releases(const void*) { return false; }

// Those that a barrier lets go run before all others, so that a warp or a block gets as far ahead as it can.
inline void synchronize(unsigned barrier) {
    std::vector<unsigned>& there = seats[seat].waiting[barrier];
    there.push_back(own());
    if (there.size() == members(barrier)) {
        ready.insert(ready.end(), there.rbegin(), there.rend());
        there.clear(), naps = 0;
    }
    leave();
}

inline void maybe_switch() {
    if (order <= REVERSED || chance() & 64) return;
    ready.push_back(own());
    leave();
}

// It goes on once no other thread can.
inline void nap() { napping.push_back(own()), leave(); }

static void start_block() {
    const unsigned block = in_order(started++, blocks());
    while (seats[seat].made < blockDim.x) make_fiber();
    seats[seat].block = {block % gridDim.x, block / gridDim.x}, seats[seat].running = blockDim.x, naps = 0;
    for (unsigned i = blockDim.x; i--;) ready.push_back(seat * MOST_THREADS + in_order(i, blockDim.x));
}

static void run_fibers() {
    const unsigned count = std::min(blocks(), all_resident ? MOST_SEATS : order > REVERSED ? 3 : 1);
    started = 0, chance.seed(order);
    for (seat = 0; seat < count; seat++) start_block();
    while (!failure && ready.size() + napping.size()) {
        if (ready.empty() && ++naps > 2) failure = "a block waits for one that is not resident, or that never comes";
        if (ready.empty()) ready.swap(napping);
        if (order > REVERSED) std::swap(ready[chance() % ready.size()], ready.back());
        const unsigned fiber = ready.back();
        ready.pop_back();
        enter(fiber);
        if (!seats[seat].running && started < blocks()) start_block();
    }
    for (seat = 0; seat < count; seat++) {
        if (seats[seat].running && !failure) failure = "some threads left while others wait at a barrier";
        if (seats[seat].running) seats[seat].made = 0;
        for (auto& there : seats[seat].waiting) there.clear();
    }
    ready.clear(), napping.clear();
}

static void run_grid() {
    if (COOPERATIVE || order > REVERSED) return run_fibers();
    for (unsigned i = 0; i < blocks(); i++) {
        const unsigned block = in_order(i, blocks());
        blockIdx = {block % gridDim.x, block / gridDim.x};
        for (unsigned thread = 0; thread < blockDim.x; thread++) threadIdx.x = in_order(thread, blockDim.x), kernel();
    }
}

}  // namespace emulator
