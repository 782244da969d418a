// Unpacks what scene.py has packed, and works out what follows from it.
// A node is its place on the map, and a community its label at one scale.

const ARRAYS = { u1: Uint8Array, u2: Uint16Array, u4: Uint32Array, i1: Int8Array, f4: Float32Array, f8: Float64Array };

async function unpack(bytes) {
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"));
  const buffer = await new Response(stream).arrayBuffer();
  const length = new DataView(buffer).getUint32(0, true);
  const scene = JSON.parse(new TextDecoder().decode(new Uint8Array(buffer, 8, length)));
  for (const part of [scene, scene.edges ?? {}, ...scene.scales, ...scene.attributes]) {
    for (const [name, value] of Object.entries(part)) {
      if (value?.array) part[name] = new ARRAYS[value.array](buffer, 8 + length + value.offset, value.length);
    }
  }
  scene.n = scene.names.length;
  return scene;
}

// A scale, with each community's row of the table, best connected node, and place on the map.
function scaleAt(scene, place) {
  const scale = scene.scales[place];
  if (scale.bySize) return scale;
  const { labels, sizes, ids, table } = scale;
  scale.bySize = Uint32Array.from(sizes.keys()).sort((a, b) => sizes[b] - sizes[a] || a - b);
  scale.rows = new Map();
  table.community.forEach((id, row) => {
    scale.rows.set(ids.indexOf(id), Object.fromEntries(Object.entries(table).map(([key, cells]) => [key, cells[row]])));
  });
  scale.labelOf = (id) => ids.indexOf(id);
  scale.count = sizes.filter(Boolean).length; // a cover's label for the nodes in no community has the size 0
  scale.hubs = new Int32Array(sizes.length).fill(-1);
  for (let node = 0; node < scene.n; node++) {
    const hub = scale.hubs[labels[node]];
    if (hub < 0 || weightOf(scene, node) > weightOf(scene, hub)) scale.hubs[labels[node]] = node;
  }
  scale.centres = centres(scene, scale);
  return scale;
}

function weightOf(scene, node) {
  return scene.edges ? scene.edges.degrees[node] : scene.radii[node];
}

// Nodes of one disc follow each other. A community that lies in several has its centre in the one with most of it.
function centres(scene, { labels, sizes }) {
  const discs = scene.scales[scene.anchor].labels;
  const found = Array.from(sizes, () => ({ x: 0, y: 0, count: 0 }));
  let parts = new Map();
  for (let node = 0; node < scene.n; node++) {
    if (!parts.has(labels[node])) parts.set(labels[node], { x: 0, y: 0, count: 0, squares: 0 });
    const part = parts.get(labels[node]);
    part.x += scene.x[node];
    part.y += scene.y[node];
    part.squares += scene.x[node] ** 2 + scene.y[node] ** 2;
    part.count++;
    if (node + 1 < scene.n && (discs[node + 1] === discs[node] || !scene.discs.length)) continue;
    for (const [label, { x, y, count, squares }] of parts) {
      const spread = Math.sqrt(2 * Math.max(0, squares / count - (x / count) ** 2 - (y / count) ** 2));
      if (count > found[label].count) found[label] = { x: x / count, y: y / count, count, spread };
    }
    parts = new Map();
  }
  return found;
}

function titleOf(scene, scale, label) {
  return scale.rows.get(label)?.central?.[0] ?? scene.names[scale.hubs[label]] ?? "";
}

// A node's communities with its percentage in each, the strongest first. Only in a cover can it have none or several.
function sharesOf({ labels, firsts, memberships, strengths }, node) {
  if (!firsts) return [[labels[node], 100]];
  const own = Array.from(memberships.subarray(firsts[node], firsts[node + 1]), (label, i) => [label, strengths[firsts[node] + i]]);
  return own.sort((a, b) => b[1] - a[1]);
}

function isIn({ labels, firsts, memberships }, node, label) {
  if (labels[node] === label || !firsts) return labels[node] === label;
  for (let i = firsts[node]; i < firsts[node + 1]; i++) if (memberships[i] === label) return true;
  return false;
}

// The best connected first.
function membersOf(scene, scale, label) {
  const members = [];
  for (let node = 0; node < scene.n; node++) if (isIn(scale, node, label)) members.push(node);
  return members.sort((a, b) => weightOf(scene, b) - weightOf(scene, a));
}

function edgesWhere(scene, test) {
  const found = [];
  const { sources, targets } = scene.edges ?? { sources: [] };
  for (let edge = 0; edge < sources.length; edge++) if (test(sources[edge], targets[edge])) found.push(edge);
  return found;
}

// Whatever the case and the accents. A whole name comes first, and then the best connected.
function search(scene, query, most) {
  const fold = (text) => text.normalize("NFKD").replace(/[\u0300-\u036f]/g, "").toLowerCase();
  scene.folded ??= scene.names.map(fold);
  const wanted = fold(query.trim());
  const found = [];
  for (let node = 0; wanted && node < scene.n; node++) {
    const isWhole = scene.folded[node] === wanted || scene.ownNames?.[node] === query.trim();
    if (isWhole || scene.folded[node].includes(wanted)) found.push({ node, isWhole });
  }
  found.sort((a, b) => b.isWhole - a.isWhole || weightOf(scene, b.node) - weightOf(scene, a.node));
  return { nodes: found.slice(0, most).map(({ node }) => node), count: found.length };
}

// What there is to say of a node, as pairs of a title and a text.
function factsOf(scene, scale, node) {
  const shares = sharesOf(scale, node).map(([label, share]) => scale.ids[label] + (share < 100 ? ` (${share}%)` : ""));
  const facts = [[shares.length > 1 ? "communities" : "community", shares.join(", ") || "none"]];
  if (scene.ownNames) facts.push(["node", scene.ownNames[node]]);
  if (scene.edges) facts.push(["neighbours", scene.edges.degrees[node].toLocaleString("en")]);
  if (scale.confidence) facts.push(["confidence", `${scale.confidence[node]}%`]);
  for (const { title, values, categories } of scene.attributes) {
    const value = categories ? categories[values[node] - 1] : values[node];
    if (value !== undefined && !Number.isNaN(value)) facts.push([title, categories ? value : figure(value)]);
  }
  return facts;
}

function figure(value) {
  return Number.isInteger(value) ? String(value) : String(Number(value.toPrecision(4)));
}
