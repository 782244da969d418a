// Affinity propagation for a batch of preferences. Messages are [node][candidate][preference], so a warp
// reads one similarity and 32 adjacent messages. Evidence is added in multiples of 1 / grid, exactly.
// A preference whose exemplars have settled is skipped.

// A thread takes one node for one preference.
extern "C" __global__ void send_responsibilities(
    const float* values, const int* columns, const float* preferences, const float* availability,
    const int* settled, i64 n, i64 width, i64 batch, float keep, float take, float grid,
    float* responsibility, i64* evidence) {
    FOR_EACH(item, n * batch) {
        const i64 node = item / batch, lane = item - node * batch;
        if (settled[lane]) continue;
        float first = -1e30f, second = -1e30f;
        for (i64 entry = node * width; entry < (node + 1) * width; entry++) {
            const float s = values[entry] + (columns[entry] == node ? preferences[lane] : 0.0f);
            const float offer = availability[entry * batch + lane] + s;
            second = greater(second, lesser(first, offer));
            first = greater(first, offer);
        }
        for (i64 entry = node * width; entry < (node + 1) * width; entry++) {
            const bool own = columns[entry] == node;
            const i64 cell = entry * batch + lane;
            const float s = values[entry] + (own ? preferences[lane] : 0.0f);
            const float r = keep * responsibility[cell] + take * (s - (availability[cell] + s == first ? second : first));
            responsibility[cell] = r;
            if (own || r > 0) add(evidence + columns[entry] * batch + lane, (i64)rintf(r * grid));
        }
    }
}

// A thread takes one message. news[preference] gains bit 0 for a change, and bit 1 for any exemplar.
extern "C" __global__ void send_availabilities(
    const int* columns, const float* responsibility, const i64* evidence, const int* settled, i64 n, i64 width,
    i64 batch, float keep, float take, float grid, float ceiling, float* availability, bool* is_exemplar, int* news) {
    FOR_EACH(cell, n * width * batch) {
        const i64 entry = cell / batch, lane = cell - entry * batch, node = entry / width;
        if (settled[lane]) continue;
        const bool own = columns[entry] == node;
        const float r = responsibility[cell];
        const float others = (float)evidence[columns[entry] * batch + lane] / grid - (own ? r : greater(r, 0.0f));
        availability[cell] = keep * availability[cell] + take * (own ? others : lesser(others, ceiling));
        if (!own) continue;
        const bool chosen = availability[cell] + r > 0;
        const int bits = (chosen != is_exemplar[lane * n + node]) | chosen << 1;
        is_exemplar[lane * n + node] = chosen;
        if (bits & ~__ldcg(news + lane)) atomicOr(news + lane, bits);
    }
}

// A thread takes one preference.
extern "C" __global__ void note_settled(i64 batch, int patience, int* news, int* unchanged, int* settled) {
    FOR_EACH(lane, batch) {
        unchanged[lane] = news[lane] & 1 ? 1 : unchanged[lane] + 1;
        if (unchanged[lane] >= patience && (news[lane] & 2)) settled[lane] = 1;
        news[lane] = 0;
    }
}
