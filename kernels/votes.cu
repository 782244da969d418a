// Votes among a node's neighbours, on [row][node] matrices. blockIdx.y is the row.
// `items` lists the nodes by class, and starts[class] is where each class begins.

#include "tables.cuh"

struct Ballot {
    const int *labels, *indices;
    u64 key;
    i64 row;

    // Among equals the highest ticket wins. Its low half is the neighbour, and 0 is no ticket.
    __device__ i64 ticket(i64 entry) const { return (i64)(random_bits(key, row, entry) >> 33) << 32 | (indices[entry] + 1); }

    // The best tickets in the node's own community, and in those that have the strongest vote.
    template <int SIZE>
    __device__ void draw(const Team<SIZE>& team, const Item& item, const Table& table, i64 strongest, i64& ally, i64& rival) const {
        ally = rival = 0;
        team.each_entry(item, [&](i64 entry) {
            const int label = labels[indices[entry]];
            if (label == labels[item.node]) ally = greater(ally, ticket(entry));
            else if (table.get(label) == strongest) rival = greater(rival, ticket(entry));
        });
        ally = team.highest(ally), rival = team.highest(rival);
    }
};

// A hub's pieces only fill its table, at hub_keys[row][piece][slot].
extern "C" __global__ void vote(
    const int* labels, const i64* indptr, const int* indices, const i64* weights, const i64* items, const i64* starts,
    i64 n, u64 key, i64 first_row, unsigned* hub_keys, i64* hub_sums, int* allies, int* rivals, i64* leads) {
    __shared__ Shared shared;
    const i64 row = blockIdx.y, hubs = row * (starts[CLASSES] - starts[IN_PIECES]) * PIECE_SLOTS;
    const Ballot ballot{labels + row * n, indices, key, first_row + row};
    auto first = [&](int kind) { return starts[kind]; };
    auto end = [&](int kind) { return starts[kind + 1]; };
    by_degree(whole_grid(), shared, items, first, end, indptr, [&](auto& team, const Item& item) {
        team.tally(item, weights, [&](i64 entry) { return ballot.labels[indices[entry]]; });
        if (item.pieces > 1) {
            const Table table = item.hub_table(hub_keys + hubs, hub_sums + hubs);
            return team.each_label([&](unsigned label, i64 votes) { table.put(label, votes); });
        }
        const unsigned own = ballot.labels[item.node];
        i64 strongest = 0, ally, rival;
        team.each_label([&](unsigned label, i64 votes) { strongest = greater(strongest, label == own ? 0 : votes); });
        ballot.draw(team, item, team.table, strongest = team.highest(strongest), ally, rival);
        if (team.rank) return;
        const i64 cell = row * n + item.node;
        allies[cell] = (int)(unsigned)ally - 1, rivals[cell] = (int)(unsigned)rival - 1;
        leads[cell] = strongest - team.table.get(own);
    });
}

// Three stages: the strongest vote, the tickets, and the outcome. cells[row][piece] has room for three.
extern "C" __global__ void vote_for_hubs(
    const int* labels, const i64* indptr, const int* indices, const i64* items, const i64* starts, i64 n, u64 key,
    i64 first_row, int stage, unsigned* hub_keys, i64* hub_sums, i64* hub_cells, int* allies, int* rivals, i64* leads) {
    __shared__ Shared shared;
    const i64 row = blockIdx.y, before = row * (starts[CLASSES] - starts[IN_PIECES]);
    const Ballot ballot{labels + row * n, indices, key, first_row + row};
    BlockSet block_set = whole_grid();
    by_teams<BLOCK>(block_set, shared, items, starts[IN_PIECES], starts[CLASSES], indptr, [&](auto& team, const Item& item) {
        const Table table = item.hub_table(hub_keys + before * PIECE_SLOTS, hub_sums + before * PIECE_SLOTS);
        const unsigned own = ballot.labels[item.node];
        i64 *cells = hub_cells + 3 * (before + item.lead), strongest = 0, ally, rival;
        if (stage == 0) {
            for (i64 slot = (i64)item.piece * PIECE_SLOTS + team.rank; slot < (item.piece + 1LL) * PIECE_SLOTS; slot += BLOCK)
                if (table.keys[slot] != own + 1) strongest = greater(strongest, table.sums[slot]);
            strongest = team.highest(strongest);
            if (team.rank == 0) atomicMax(cells, strongest);
        } else if (stage == 1) {
            ballot.draw(team, item, table, cells[0], ally, rival);
            if (team.rank == 0) atomicMax(cells + 1, ally), atomicMax(cells + 2, rival);
        } else if (team.rank == 0 && item.piece == 0) {
            const i64 cell = row * n + item.node;
            allies[cell] = (int)(unsigned)cells[1] - 1, rivals[cell] = (int)(unsigned)cells[2] - 1;
            leads[cell] = cells[0] - table.get(own);
        }
    });
}
