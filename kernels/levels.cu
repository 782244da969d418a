// The operations for jobs without terms and limits. That case is compiled by itself, and so pays for neither.

#include "operations.cuh"

extern "C" __global__ void __launch_bounds__(BLOCK, 3) operate(u64* records, int is_resident, int is_stopping, i64 allowance) {
    operate_on<true>(records, is_resident, is_stopping, allowance);
}
