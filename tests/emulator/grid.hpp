// A launch's grid. Each block that is running has a seat, with its own shared memory and barriers.
//
// The build joins this, one of fibers.hpp and threads.hpp, cuda.hpp, and then the kernels' unchanged source.
// COOPERATIVE is set for a source that uses shared memory, barriers or shuffles.

#include <math.h>

#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <functional>
#include <utility>
#include <vector>

struct Index {
    unsigned x, y;
};
static Index blockDim, gridDim;

namespace emulator {

enum Order { FORWARD, REVERSED };  // any higher one seeds a random order

constexpr unsigned MOST_THREADS = 256, MOST_SEATS = 256;
constexpr unsigned WHOLE_BLOCK = MOST_THREADS / 32;  // a seat has a barrier for each warp, and the block's

static std::function<void()> kernel;
static unsigned order;
static bool all_resident;    // in a cooperative launch
static const char* failure;  // what the kernel did that a GPU does not allow

static unsigned members(unsigned barrier) { return barrier == WHOLE_BLOCK ? blockDim.x : 32; }
static unsigned blocks() { return gridDim.x * gridDim.y; }

}  // namespace emulator
