// Enough of CUDA C++ for g++ to compile the kernels and run them.

#ifdef __SSE__
#include <xmmintrin.h>
#endif

#define __global__
#define __device__
#define __noinline__
#define __launch_bounds__(...)
#define __CUDA_ARCH__ 750
#define __builtin_assume(...)
#define READ_ANEW(at) (i64)atomicAdd((u64*)(at), 0ULL)  // which TSan, unlike a volatile load, pairs with a fence

namespace emulator {

// The build puts this in the place of each __shared__ variable. As on a GPU, it starts with whatever was there.
template <class T, int VARIABLE> T& shared() {
    static const auto copies = [] {
        std::vector<void*> made(MOST_SEATS);
        for (void*& copy : made) copy = memset(malloc(sizeof(T)), 0xA5, sizeof(T));
        return made;
    }();
    return *(T*)copies[seat];
}

template <class Access> auto visibly(Access access) {
    maybe_switch();
    const auto value = access();
    maybe_switch();
    return value;
}

// Two buffers take turns, so that one barrier is enough. The whole warp takes part, as it does in all our kernels.
static bool turns[MOST_SEATS][MOST_THREADS];
template <class T> T shuffle(unsigned mask, T value, unsigned lane) {
    static T values[MOST_SEATS][2][MOST_THREADS];
    if (!(mask >> threadIdx.x % 32 & mask >> lane & 1)) fail("a shuffle's mask leaves out a lane that takes part");
    T* warp = values[seat][turns[seat][threadIdx.x] ^= 1] + threadIdx.x / 32 * 32;
    warp[threadIdx.x % 32] = value;
    synchronize(threadIdx.x / 32);
    return warp[lane];
}

// CuPy compiles with -ftz=true, which touches float32 alone. FLUSHES is set for the sources that use that type.
struct Flushing {
#if defined __SSE__ && FLUSHES
    const unsigned before = _mm_getcsr();
    Flushing() { _mm_setcsr(before | 0x8040); }
    ~Flushing() { _mm_setcsr(before); }
#endif
};

template <class... Parameters, size_t... I>
void call(void (*function)(Parameters...), void** arguments, std::index_sequence<I...>) {
    function(*static_cast<Parameters*>(arguments[I])...);
}

// As cuLaunchKernel: each argument is the address of its bytes. Returns the failure, if there was one.
template <class... Parameters> const char* launch(void (*function)(Parameters...), const unsigned* how, void** arguments) {
    gridDim = {how[0], how[1]}, blockDim.x = how[2], order = how[3], all_resident = how[4], failure = nullptr;
    kernel = [=] { call(function, arguments, std::index_sequence_for<Parameters...>()); };
    [[maybe_unused]] const Flushing flushing;
    run_grid();
    if (failure) memset(turns, 0, sizeof turns);
    return failure;
}

}  // namespace emulator

inline void __syncthreads() { emulator::synchronize(emulator::WHOLE_BLOCK); }
inline void __threadfence() { emulator::fence(); }
inline void __nanosleep(unsigned) { emulator::nap(); }

inline void __syncwarp(unsigned mask = ~0u) {
    if (~mask) emulator::fail("a warp's barrier leaves out a lane");
    emulator::synchronize(threadIdx.x / 32);
}

template <class T> T __shfl_sync(unsigned mask, T value, int lane) { return emulator::shuffle(mask, value, lane); }
template <class T> T __shfl_xor_sync(unsigned mask, T value, int gap) { return emulator::shuffle(mask, value, threadIdx.x % 32 ^ gap); }
template <class T> T __shfl_up_sync(unsigned mask, T value, unsigned gap) {
    return emulator::shuffle(mask, value, threadIdx.x % 32 - (threadIdx.x % 32 < gap ? 0 : gap));
}

template <class T> T __ldcg(const T* at) {
    return emulator::visibly([=] { return __atomic_load_n(at, __ATOMIC_RELAXED); });
}
template <class T> void __stcg(T* at, T value) {
    emulator::visibly([=] { return __atomic_store_n(at, value, __ATOMIC_RELAXED), 0; });
}

template <class T, class Change> T atomically(T* at, Change change) {
    return emulator::visibly([=] {
        T old = __atomic_load_n(at, __ATOMIC_RELAXED);
        if (emulator::releases(at))
            while (!__atomic_compare_exchange_n(at, &old, change(old), false, __ATOMIC_RELEASE, __ATOMIC_RELAXED)) {}
        else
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
    extern "C" const char* launch_##name(const unsigned* how, void** arguments) { return emulator::launch(name, how, arguments); }
