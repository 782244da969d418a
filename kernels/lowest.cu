// The lowest so many of each row of random numbers, found a digit at a time and not by sorting.

constexpr int DIGITS = 256;

// A block takes a row of multiples of 2^-53 in [0, 1). Those up to bounds[row] are the `count` lowest, with
// any that equal the last of them. Uniform numbers take a pass or two more than a row's length has bytes.
extern "C" __global__ void bound_lowest(const double* values, i64 rows, i64 n, i64 count, double* bounds) {
    __shared__ int counts[DIGITS];
    const double SCALE = (double)(1LL << 56);
    for (i64 row = blockIdx.x; row < rows; row += gridDim.x) {
        i64 prefix = 0, wanted = count;
        for (int shift = 48;; shift -= 8) {
            counts[threadIdx.x] = 0;
            __syncthreads();
            for (i64 i = threadIdx.x; i < n; i += blockDim.x) {
                const i64 digits = (i64)(values[row * n + i] * SCALE) >> shift;
                if (digits / DIGITS == prefix) atomicAdd(counts + digits % DIGITS, 1);
            }
            __syncthreads();
            int digit = 0;
            while (wanted > counts[digit]) wanted -= counts[digit++];
            const bool is_exact = wanted == counts[digit] || shift == 0;
            prefix = prefix * DIGITS + digit;
            __syncthreads();
            if (!is_exact) continue;
            if (threadIdx.x == 0) bounds[row] = (double)((((prefix + 1) << shift) - 1) & ~7LL) / SCALE;
            break;
        }
    }
}
