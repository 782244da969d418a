// A graph in fixed point, with each node's edges cut into segments so that a hub is shared among many threads.
// gpucd/backends/cuda/resident.py makes it.

enum Part { WHOLE, FIRST, LATER };  // of its node's edges

struct Segments {
    const int* nodes;
    const i64* starts;  // in `indices` and `weights`
    const u8* lengths;
    const u8* parts;
    const int* hubs;  // the nodes that have several segments
    const int* indices;
    const i64* weights;  // null if all are 1
    const i64* loops;
    const i64* strength;
    const i64* shift;  // null if all nodes count in one unit
    i64 count;
    i64 hub_count;
    unsigned is_halved;  // 1 if an edge is listed at only one of its ends, and so counts twice
};
