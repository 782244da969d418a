// The ways to colour the nodes. Each gives a node's colour, and a legend of colours and texts.

const GAP = "#cfd3d8";
const RAMP = [[253, 231, 37], [94, 201, 98], [33, 145, 140], [59, 82, 139], [68, 1, 84]]; // viridis, from light to dark
const STEPS = 50;
const LEGEND_ROWS = 12;

function communityColour(scale, label) {
  scale.colours ??= [];
  return (scale.colours[label] ??= `rgb(${scale.paints.subarray(3 * label, 3 * label + 3).join(",")})`);
}

function ramp(share) {
  const at = share * (RAMP.length - 1);
  const low = Math.min(Math.floor(at), RAMP.length - 2);
  return `rgb(${RAMP[low].map((value, i) => Math.round(value + (at - low) * (RAMP[low + 1][i] - value))).join(",")})`;
}

function byNumbers(values, low, high, text) {
  const colours = Array.from({ length: STEPS + 1 }, (_, step) => ramp(step / STEPS));
  const step = (value) => Math.round(STEPS * Math.min(1, Math.max(0, (value - low) / (high - low || 1))));
  return {
    colour: (node) => colours[step(values[node])] ?? GAP,
    legend: [1, 0.75, 0.5, 0.25, 0].map((share) => [ramp(share), text(low + share * (high - low), share)]),
  };
}

function byAttribute(scene, { values, categories }) {
  if (!categories) {
    const known = values.filter(Number.isFinite).sort(); // a few extreme values must not leave the rest one colour
    const [low, high] = [0.02, 0.98].map((share) => known[Math.round(share * (known.length - 1))] ?? 0);
    const signs = { 0: "≤ ", 1: "≥ " };
    return byNumbers(values, low, high, (value, share) => (signs[share] ?? "") + figure(value));
  }
  const legend = categories.slice(0, LEGEND_ROWS).map((category, code) => [scene.palette[code], category]);
  if (categories.length > LEGEND_ROWS) legend.push(["transparent", `and ${categories.length - LEGEND_ROWS} more`]);
  if (values.includes(0)) legend.push([GAP, "unknown"]);
  return { colour: (node) => (values[node] ? scene.palette[(values[node] - 1) % scene.palette.length] : GAP), legend };
}

// `choice` is "community", "confidence", or an attribute's number.
function painter(scene, scale, choice) {
  if (choice === "community") return { colour: (node) => communityColour(scale, scale.labels[node]), legend: [] };
  if (choice !== "confidence") return byAttribute(scene, scene.attributes[choice]);
  if (!scale.confidence) return { colour: () => GAP, legend: [[GAP, "not worked out at this scale"]] };
  return byNumbers(scale.confidence, 0, 100, (value) => `${value}%`);
}
