// The names on the map. In order of importance, each is written if it covers none before it.

const MOST_NODE_LABELS = 45; // on a large graph
const LINE = 1.2; // times the size of the letters

function drawLabels(context, map) {
  const { scene, scale } = map;
  const zoom = map.zoomOf(map.view);
  const write = labelWriter(context, map);

  function name(node, weight) {
    const [left, top] = map.toScreen(scene.x[node], scene.y[node]);
    write([shortened(scene.names[node], 26)], left, top - scene.radii[node] * zoom - 7, 12, weight);
  }

  if (map.node >= 0) name(map.node, 700);
  for (const label of map.open < 0 && scene.discs.length ? scale.bySize.subarray(0, 3000) : []) {
    const { x, y, spread, count } = scale.centres[label];
    const room = spread * zoom;
    if (!count || room < 7) continue;
    const [id, title] = [String(scale.ids[label]), titleOf(scene, scale, label)];
    const size = Math.round(Math.min(15, 10 + room / 22));
    const isTelling = room > 15 && !/^\d*$/.test(title);
    const lines = wrapped(`${id} · ${title}`, Math.round(Math.min(24, Math.max(13, (3.6 * room) / size))));
    if (!(isTelling && write(lines, ...map.toScreen(x, y), size, 600))) write([id], ...map.toScreen(x, y), size, 600);
  }

  const least = (map.open >= 0 || !scene.discs.length ? 1.5 : 8) / zoom;
  const named = [];
  for (const node of map.node >= 0 ? map.neighbours : (map.members ?? scene.x.keys())) {
    if (scene.radii[node] > least && map.isInView(...map.toScreen(scene.x[node], scene.y[node]))) named.push(node);
  }
  named.sort((a, b) => weightOf(scene, b) - weightOf(scene, a));
  for (const node of scene.discs.length ? named.slice(0, MOST_NODE_LABELS) : named) name(node, 400);
}

// A function that writes some lines around a point, and returns whether there was room.
function labelWriter(context, map) {
  const boxes = [];
  Object.assign(context, { globalAlpha: 1, textAlign: "center", textBaseline: "middle", lineJoin: "round" });
  Object.assign(context, { fillStyle: INK, strokeStyle: "rgba(255,255,255,0.9)", lineWidth: 3.5 });
  return (lines, left, top, size, weight) => {
    if (!map.isInView(left, top)) return false;
    context.font = `${weight} ${size}px ${FONT}`;
    const width = Math.max(...lines.map((line) => context.measureText(line).width)) + 6;
    const height = lines.length * size * LINE;
    left = Math.min(Math.max(left, width / 2), map.width - width / 2);
    const covers = (box) => 2 * Math.abs(box.left - left) < box.width + width && 2 * Math.abs(box.top - top) < box.height + height;
    if (boxes.some(covers)) return false;
    for (const stroke of ["strokeText", "fillText"]) {
      lines.forEach((line, i) => context[stroke](line, left, top + (i - (lines.length - 1) / 2) * size * LINE));
    }
    boxes.push({ left, top, width, height });
    return true;
  };
}

// On one line or two.
function wrapped(text, letters) {
  const space = text.length > letters ? text.lastIndexOf(" ", letters) : -1;
  return space < 0 ? [shortened(text, letters)] : [text.slice(0, space), shortened(text.slice(space + 1), letters + 2)];
}
