// The operations, where any of the jobs has terms or limits.

#include "operations.cuh"

extern "C" __global__ void __launch_bounds__(BLOCK, 2) operate_in_general(
    u64* records, int is_resident, int is_stopping, i64 allowance) {
    operate_on<false>(records, is_resident, is_stopping, allowance);
}
