// Contracting a level by the blocks in `start`. Each block of nodes has a hash table of its neighbours.

struct Contraction {
    Work& work;
    const Job& job = work.job;

    // For each block, in the sweeps' scratch: its members' entries, its neighbours, and where its table lies.
    __device__ i64* sizes() const { return job.traffic; }
    __device__ i64* degrees() const { return job.traffic + job.blocks; }
    __device__ i64* room() const { return job.traffic + 2 * job.blocks; }

    __device__ i64* indptr() const { return job.coarse; }
    __device__ i64* masses() const { return indptr() + job.blocks + 1; }
    __device__ i64* loads() const { return masses() + job.blocks; }
    __device__ i64* weights() const { return loads() + (job.loads ? job.blocks : 0); }

    __device__ void empty() const {
        SHARE_OUT(work.block_set, slot, job.link_slots) job.link_keys[slot] = 0, job.link_sums[slot] = 0;
        SHARE_OUT(work.block_set, block, job.blocks) {
            sizes()[block] = degrees()[block] = masses()[block] = 0;
            if (job.loads) loads()[block] = 0;
        }
    }

    __device__ void size_blocks() const {
        add_by_label(work, job.start, sizes(), [&](i64 node) { return job.indptr[node + 1] - job.indptr[node]; });
        add_by_label(work, job.start, masses(), [&](i64 node) { return job.masses[node]; });
        if (job.loads) add_by_label(work, job.start, loads(), [&](i64 node) { return job.loads[node]; });
    }

    __device__ void lay_room(bool laying) const {
        lay_out(work, laying, job.blocks, room(), [&](i64 block) { return lesser(sizes()[block], job.blocks) * 5 / 4 + 1; });
    }

    // A node's edges are first added up in shared memory, so that a block's table sees each pair once a node.
    __device__ void gather() const {
        auto first = [&](int kind) { return work.at.starts[kind * SUB_ROUNDS]; };
        auto end = [&](int kind) { return first(kind + 1); };
        by_degree(work.block_set, work.shared, job.queue, first, end, job.indptr, [&](auto& team, const Item& item) {
            const int block = job.start[item.node];
            team.tally(item, job.weights, [&](i64 entry) {
                const int other = job.start[job.indices[entry]];
                return other == block ? -1 : other;
            });
            const i64 start = room()[block];
            const Table table{job.link_keys + start, job.link_sums + start, (unsigned)(room()[block + 1] - start), 1};
            i64 found = 0;
            team.each_label([&](unsigned other, i64 link) { found += table.put(other, link); });
            add(degrees() + block, found);
        });
    }

    __device__ void lay_rows(bool laying) const {
        lay_out(work, laying, job.blocks, indptr(), [&](i64 block) { return degrees()[block]; });
    }

    // A thread takes a slot, and moves it to its block's row. The degrees count down to 0.
    __device__ void compact() const {
        int* indices = (int*)(weights() + indptr()[job.blocks]);
        each_entry_of(work.block_set, room(), job.blocks, [&](i64 block, i64 slot) {
            if (!job.link_keys[slot]) return;
            const i64 entry = indptr()[block] + take(degrees() + block, -1) - 1;
            indices[entry] = (int)job.link_keys[slot] - 1, weights()[entry] = job.link_sums[slot];
        });
        SHARE_OUT(work.block_set, block, job.blocks)
            if (const int pieces = pieces_of(indptr()[block + 1] - indptr()[block]); pieces > 1) add(&work.counters->pieces, pieces);
    }
};
