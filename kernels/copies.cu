// Copying rows and cells of [row][column] matrices of any type.

// Row i of `out` is the `length` words at the address sources[i]. A block takes a piece of one row at a time.
extern "C" __global__ void take_rows(const u64* sources, i64 rows, i64 length, int word_bytes, void* out) {
    constexpr int PIECE = 8 * BLOCK;
    const i64 pieces = (length + PIECE - 1) / PIECE;
    with_words(out, word_bytes, [&](auto* words) {
        for (i64 piece = blockIdx.x; piece < rows * pieces; piece += gridDim.x) {
            const i64 row = piece / pieces, first = piece % pieces * PIECE;
            const auto* source = (decltype(words))sources[row];
            for (i64 word = first + threadIdx.x; word < lesser(first + PIECE, length); word += BLOCK)
                words[row * length + word] = source[word];
        }
    });
}

// out[row][i] = values[row][columns[row][i]], where `values` has `width` columns and the other two have `count`.
extern "C" __global__ void gather(
    const void* values, int word_bytes, const int* columns, i64 rows, i64 width, i64 count, void* out) {
    with_words(out, word_bytes, [&](auto* words) {
        FOR_EACH(item, rows * count) words[item] = ((decltype(words))values)[item / count * width + columns[item]];
    });
}
