// The panel beside the map: the table of communities, or what there is to say of one community or one node.

const MOST_MEMBERS = 300;

function communityName(scale, label) {
  return [swatch(communityColour(scale, label)), scale.sizes[label] ? String(scale.ids[label]) : "none"];
}

function communityLink(scene, scale, label, explorer) {
  return element("div", {}, link(() => explorer.openCommunity(label), ...communityName(scale, label), ` · ${titleOf(scene, scale, label)}`));
}

function tablePanel(scene, scale, explorer) {
  const head = element("tr", {}, ...["Community", "Size", "Central members"].map((title) => element("th", {}, title)));
  const rows = [...scale.rows].map(([label, row]) => {
    const central = (row.central ?? [titleOf(scene, scale, label)]).slice(0, 3).map((name) => shortened(name, 40));
    const traits = row.over_represented?.length > 0 && part("traits", row.over_represented.slice(0, 2).join("; "));
    return element(
      "tr",
      { onclick: () => explorer.openCommunity(label) },
      element("td", {}, link(null, ...communityName(scale, label))),
      element("td", {}, row.size.toLocaleString("en")),
      element("td", {}, central.join(", "), traits),
    );
  });
  const rest = scale.count - rows.length;
  return [
    element("table", {}, element("thead", {}, head), element("tbody", {}, ...rows)),
    rest > 0 && element("p", {}, `${counted(rest, "smaller community is", "smaller communities are")} only on the map.`),
  ];
}

function nodeList(scene, nodes, explorer, beside = () => []) {
  const items = nodes.slice(0, MOST_MEMBERS).map((node) => element("li", {}, link(() => explorer.findNode(node), ...beside(node), scene.names[node])));
  return [element("ol", {}, ...items), nodes.length > MOST_MEMBERS && element("p", {}, `These are the ${MOST_MEMBERS} best connected. Search for any other.`)];
}

function communityPanel(scene, scale, label, members, explorer) {
  const row = scale.rows.get(label) ?? {};
  const lines = (texts) => (texts ?? []).map((text) => element("div", {}, text));
  const links = (ids) => (ids ?? []).map((id) => communityLink(scene, scale, scale.labelOf(id), explorer));
  const facts = [
    ["size", (scale.sizes[label] || members.length).toLocaleString("en")],
    ...["shared", "nodes", "layers", "side_0", "side_1", "conductance", "stability"].map((key) => [key.replace("_", " "), ...(Number.isFinite(row[key]) ? [figure(row[key])] : [])]),
    ["typical", ...lines(row.over_represented)],
    ["central", ...lines(row.central)],
    ["bridges", ...lines(row.bridges)],
    ["nearest", ...links(row.nearest)],
    ["overlaps", ...links(row.overlaps)],
  ];
  return [
    link(() => explorer.showAll(), "← All communities"),
    element("h2", {}, "Community ", ...communityName(scale, label)),
    pairs(facts.filter((fact) => fact.length > 1)),
    element("h3", {}, "Members"),
    ...nodeList(scene, members, explorer),
  ];
}

function nodePanel(scene, scale, node, neighbours, explorer) {
  const shares = sharesOf(scale, node);
  const others = [...neighbours].filter((other) => other !== node).sort((a, b) => weightOf(scene, b) - weightOf(scene, a));
  return [
    link(() => explorer.openCommunity(scale.labels[node]), "← Community ", ...communityName(scale, scale.labels[node])),
    element("h2", {}, scene.names[node]),
    pairs(factsOf(scene, scale, node)),
    ...(shares.length > 1 ? shares : []).map(([label]) => communityLink(scene, scale, label, explorer)),
    others.length > 0 && element("h3", {}, "Neighbours"),
    ...nodeList(scene, others, explorer, (other) => [swatch(communityColour(scale, scale.labels[other]))]),
  ];
}

function tooltip(scene, scale, { label, node }) {
  if (node >= 0) return [element("b", {}, scene.names[node]), pairs(factsOf(scene, scale, node).slice(0, 10))];
  if (!scale.sizes[label]) return [element("b", {}, "Nodes in no community")];
  const row = scale.rows.get(label);
  return [
    element("b", {}, `Community ${scale.ids[label]}, ${counted(scale.sizes[label], "node")}`),
    element("div", {}, (row?.central ?? [titleOf(scene, scale, label)]).slice(0, 3).join(", ")),
    part("traits", row?.over_represented?.[0]),
  ];
}
