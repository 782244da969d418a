// Connected parts, and numbering a partition by first appearance. They borrow arrays that the sweeps have done with.

__device__ inline int* forest(const Job& job) { return job.woken; }
__device__ inline i64* ranks(const Job& job) { return job.traffic; }

__device__ inline void plant(const Work& work) {
    SHARE_OUT(work.block_set, node, work.job.n) forest(work.job)[node] = 0;
}

// Joins the ends of each edge that lies inside a group.
__device__ inline void join_edges(const Work& work) {
    const Job& job = work.job;
    auto group = [&](i64 node) -> i64 { return job.groups ? job.groups[node] : job.start[node]; };
    each_entry_of(work.block_set, job.indptr, job.n, [&](i64 node, i64 entry) {
        const int other = job.indices[entry];
        if (other < node && group(other) == group(node)) join(forest(job), (int)node, other);
    });
}

__device__ inline void find_roots(const Work& work) {
    const Job& job = work.job;
    SHARE_OUT(work.block_set, node, job.n) job.labels[node] = root_of(forest(job), (int)node), job.first[node] = (int)node;
}

__device__ inline void find_firsts(const Work& work) {
    SHARE_OUT(work.block_set, node, work.job.n) {
        int* first = work.job.first + work.job.labels[node];
        if (node < __ldcg(first)) atomicMin(first, (int)node);
    }
}

__device__ inline void rank_firsts(Work& work, bool laying) {
    const Job& job = work.job;
    lay_out(work, laying, job.n, ranks(job), [&](i64 node) { return job.first[job.labels[node]] == node; });
}

__device__ inline void number_nodes(const Work& work) {
    const Job& job = work.job;
    SHARE_OUT(work.block_set, node, job.n) job.found[node] = (int)ranks(job)[job.first[job.labels[node]]];
}
