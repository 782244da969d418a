// A chunk of rows on its way from labels to sums over communities. gpucd/backends/cuda/tally.py makes it.
//
// The rows are cut into tiles, and blockIdx.y is the tile. Within a tile the labels lie node by node in 16 bits,
// so that one load of 16 bytes fetches a neighbour's labels in eight rows. Those eight are a group. With G groups in
// a tile, group g has the rows g, g + G, g + 2G, ..., so that adjacent threads work on adjacent rows.
//
// The host never learns how many labels there are. Arrays have room for n, and kernels use only what `widths` asks for.

constexpr int GROUP = 8, MOST_TILE = 64;
constexpr unsigned NARROW_LABELS = 1 << 16;
constexpr unsigned FIRST_LABELS = 64;  // they have several columns each, since large communities mostly come first
constexpr int FINEST_SHIFT = 1020;     // as in gpucd/backends/fixed_point.py

// A cell of the table has one word if size, internal weight and volume fit in it together, and otherwise these.
// The last is there only if the nodes count in different units. It holds FINEST_SHIFT less the community's shift.
enum Word { SIZE, INTERNAL, VOLUME, COARSENESS };

struct Community {
    double size, internal, volume, cut;
};

// A group's labels, two to a word.
struct alignas(16) Group {
    unsigned pairs[GROUP / 2];

    __device__ unsigned operator[](int member) const { return pairs[member / 2] >> member % 2 * 16 & 0xFFFF; }
};

struct Tally {
    u16* low;           // [tile][node][group][member]: the labels' low halves
    u16* high;          // their high halves, or null if n is at most NARROW_LABELS
    unsigned* highest;  // [row]: the highest label as it was given, where a negative one counts as huge
    unsigned* widths;   // [tile]: one more than the highest label
    u64* table;         // [tile][column][word][row of the tile]: sums in fixed point
    double unit;
    double two_m;
    unsigned n;
    unsigned rows;
    unsigned tile_rows;     // a power of two
    unsigned group_bits;    // a tile has 2^group_bits groups
    unsigned copies;        // of the first labels' columns; a power of two
    unsigned words;         // in a cell
    unsigned internal_bit;  // where these two begin in a cell of one word, after the size
    unsigned volume_bit;

    __device__ unsigned groups() const { return 1u << group_bits; }
    __device__ unsigned first_row(unsigned tile) const { return tile * tile_rows; }
    __device__ unsigned rows_in(unsigned tile) const { return lesser(tile_rows, rows - first_row(tile)); }

    __device__ u64 group_at(unsigned tile, unsigned node, unsigned group) const { return ((u64)tile * n + node) * groups() + group; }
    __device__ Group* groups_of(u16* halves, unsigned tile) const { return (Group*)halves + group_at(tile, 0, 0); }

    // Here and below, a row is counted from its tile's first.
    __device__ u64 place(unsigned tile, unsigned node, unsigned row) const {
        return group_at(tile, node, row & groups() - 1) * GROUP + (row >> group_bits);
    }

    __device__ unsigned label(unsigned tile, unsigned node, unsigned row) const {
        const u64 at = place(tile, node, row);
        return widths[tile] > NARROW_LABELS ? low[at] | (unsigned)high[at] << 16 : low[at];
    }

    __device__ unsigned spare_columns() const { return (copies - 1) * FIRST_LABELS; }
    __device__ unsigned column_words() const { return words * tile_rows; }
    __device__ u64* table_of(unsigned tile) const { return table + (u64)tile * (n + spare_columns()) * column_words(); }

    // Any copy will do for adding to a community. Every label has the last.
    __device__ unsigned column(unsigned label, unsigned copy) const {
        return label + (label < FIRST_LABELS ? copy * FIRST_LABELS : spare_columns());
    }

    // The `|` adds. With `+`, the compiler would hold each row's address in registers throughout the pass over the edges.
    __device__ u64* cell(unsigned tile, unsigned label, unsigned row, unsigned copy) const {
        return table_of(tile) + ((u64)column(label, copy) * column_words() | row);
    }

    __device__ u64* coarseness(unsigned tile, unsigned label, unsigned row) const {
        return cell(tile, label, row, copies - 1) + COARSENESS * tile_rows;
    }

    __device__ double unit_at(i64 shift) const { return unit * __longlong_as_double((1023 - shift) << 52); }

    __device__ u64 total(unsigned tile, unsigned label, unsigned row, Word word) const {
        u64 sum = 0;
        ROLLED for (unsigned copy = label < FIRST_LABELS ? 0 : copies - 1; copy < copies; copy++)
            sum += cell(tile, label, row, copy)[word * tile_rows];
        return sum;
    }

    // For a label below the tile's width, once the table is complete.
    __device__ Community community(unsigned tile, unsigned label, unsigned row) const {
        i64 size, internal, volume;
        if (words == 1) {
            const u64 all = total(tile, label, row, SIZE);
            size = all & (1ULL << internal_bit) - 1;
            internal = (all & (1ULL << volume_bit) - 1) >> internal_bit;
            volume = all >> volume_bit;
        } else {
            size = total(tile, label, row, SIZE);
            internal = total(tile, label, row, INTERNAL);
            volume = total(tile, label, row, VOLUME);
        }
        const double scale = words > COARSENESS ? unit_at(FINEST_SHIFT - (i64)*coarseness(tile, label, row)) : unit;
        return {(double)size, (double)internal * scale, (double)volume * scale, (double)(volume - internal) * scale};
    }
};

// A number for each row of a group, which is loaded and stored as a whole.
template <class T> struct alignas(16) ForGroup {
    T members[GROUP];
};

// Each node's weight inside its community, k_i, in fixed point. It is laid out as the labels are.
// One of the two is there if node objectives or different units need it.
struct Inside {
    unsigned* counts;  // in a graph without weights
    u64* weights;
};
