// Contracting a level by the blocks in `start`, in two operations. The first counts the entries, so that the host can
// allocate just so many for the second. Each block of nodes has a hash table of its neighbours, with no weights in it.

struct Contraction {
    Work& work;
    const Job& job = work.job;

    // For each block: where its table lies, where its row will, and its neighbours.
    __device__ i64* room() const { return job.layout; }
    __device__ i64* indptr() const { return job.layout + job.blocks + 1; }
    __device__ i64* degrees() const { return job.layout + 2 * (job.blocks + 1); }
    __device__ i64* sizes() const { return job.traffic; }  // its members' entries, in the sweeps' scratch

    __device__ i64* masses() const { return job.coarse + job.blocks + 1; }
    __device__ i64* loads() const { return masses() + job.blocks; }
    __device__ i64* weights() const { return loads() + (job.loads ? job.blocks : 0); }
    __device__ int* indices() const { return (int*)(weights() + indptr()[job.blocks]); }

    __device__ void empty() const {
        SHARE_OUT(work.block_set, slot, job.link_slots) job.link_keys[slot] = 0;
        SHARE_OUT(work.block_set, block, job.blocks) sizes()[block] = degrees()[block] = 0;
    }

    __device__ void size_blocks() const {
        add_by_label(work, job.start, sizes(), [&](i64 node) { return job.indptr[node + 1] - job.indptr[node]; });
    }

    __device__ void lay_room(bool laying) const {
        lay_out(work, laying, job.blocks, room(), [&](i64 block) { return lesser(sizes()[block], job.blocks) * 5 / 4 + 1; });
    }

    // A node's edges are first added up in shared memory, so that a block's table sees each pair once a node.
    __device__ void gather(bool weighing) const {
        auto first = [&](int kind) { return work.at.starts[kind * SUB_ROUNDS]; };
        auto end = [&](int kind) { return first(kind + 1); };
        by_degree(work.block_set, work.shared, job.queue, first, end, job.indptr, [&](auto& team, const Item& item) {
            const int block = job.start[item.node];
            team.tally(item, weighing ? job.weights : nullptr, [&](i64 entry) {
                const int other = job.start[job.indices[entry]];
                return other == block ? -1 : other;
            });
            const Table table{in_global(job.link_keys) + room()[block], nullptr, (unsigned)(room()[block + 1] - room()[block]), 1};
            i64 found = 0;
            team.each_label([&](unsigned other, i64 link) {
                if (weighing) add(weights() + entry_of(table, indptr()[block], other), link);
                else found += table.claim(other);
            });
            add(degrees() + block, found);
        });
    }

    __device__ void lay_rows(bool laying) const {
        lay_out(work, laying, job.blocks, indptr(), [&](i64 block) { return degrees()[block]; });
    }

    __device__ void open_rows() const {
        SHARE_OUT(work.block_set, block, job.blocks + 1) job.coarse[block] = indptr()[block];
        SHARE_OUT(work.block_set, block, job.blocks) {
            masses()[block] = 0;
            if (job.loads) loads()[block] = 0;
            if (const int pieces = pieces_of(degrees()[block]); pieces > 1) add(&work.counters->pieces, pieces);
        }
    }

    // A thread moves a slot's neighbour to its block's row, and leaves its place there in the slot.
    __device__ void list_links() const {
        each_entry_of(work.block_set, room(), job.blocks, [&](i64 block, i64 slot) {
            if (!job.link_keys[slot]) return;
            const i64 place = take(degrees() + block, -1) - 1, entry = indptr()[block] + place;
            indices()[entry] = (int)job.link_keys[slot] - 1, weights()[entry] = 0;
            job.link_keys[slot] = (unsigned)place;
        });
        add_by_label(work, job.start, masses(), [&](i64 node) { return job.masses[node]; });
        if (job.loads) add_by_label(work, job.start, loads(), [&](i64 node) { return job.loads[node]; });
    }

    // After that. The neighbour is in the table, so no empty slot lies on the way to it.
    __device__ i64 entry_of(const Table& table, i64 row, unsigned other) const {
        ROLLED for (unsigned slot = table.first(other);; slot = table.next(slot))
            if (const i64 entry = row + table.keys[slot]; indices()[entry] == (int)other) return entry;
    }
};
