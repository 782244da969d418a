// As log_from_parts in gpucd/objectives.py, for x >= 0. It is finite at 0.
__device__ inline double logarithm(double x) {
    const double SQRT_HALF = 0.7071067811865476, LN_2 = 0.6931471805599453;
    const i64 bits = __double_as_longlong(x);
    const double mantissa = __longlong_as_double((bits & ((1LL << 52) - 1)) | (1022LL << 52));
    const double z = (mantissa - SQRT_HALF) / (mantissa + SQRT_HALF), square = z * z;
    double series = square * (1.0 / 19) + 1.0 / 17;
#pragma unroll
    for (int odd = 15; odd > 0; odd -= 2) series = series * square + 1.0 / odd;
    return ((double)((bits >> 52) - 1022) - 0.5) * LN_2 + 2.0 * z * series;
}
