// The explorer: its controls and its state. `open` is a community's label and `node` a node, or they are -1.

const MOST_MATCHES = 12;

class Explorer {
  constructor(host, scene, onChange) {
    Object.assign(this, { scene, onChange });
    this.state = { scale: scene.anchor, open: -1, node: -1, colouring: "community" };
    this.map = new NetworkMap(scene, { onHover: (...where) => this.hover(...where), onClick: (hit) => this.click(hit) });
    for (const name of ["headline", "panel", "legend", "tooltip", "notes", "matches", "count"]) this[name] = part(name);
    const button = (text, ariaLabel, onclick) => element("button", { type: "button", ariaLabel, title: ariaLabel, onclick }, text);
    const zooms = part(
      "zooms",
      button("+", "Zoom in", () => this.map.zoomBy(1.6)),
      button("−", "Zoom out", () => this.map.zoomBy(1 / 1.6)),
      button("⌂", "Show all", () => this.showAll()),
    );
    this.root = element(
      "div",
      { className: "gpucd tex2jax_ignore mathjax_ignore", onkeydown: (event) => this.press(event) },
      part("top", this.headline, this.searchControl(), this.scaleControl(), this.colourControl()),
      part("middle", part("map", this.map.canvas, zooms, this.legend, this.tooltip), this.panel),
      this.notes,
    );
    this.root.dataset.lmSuppressShortcuts = "true"; // or JupyterLab takes the keys
    host.append(this.root);
    this.show();
  }

  close() {
    this.map.resizes.disconnect();
  }

  get scale() {
    return scaleAt(this.scene, this.state.scale);
  }

  // The controls

  searchControl() {
    const input = element("input", { type: "search", placeholder: "Find a node", ariaLabel: "Find a node" });
    input.oninput = () => {
      const { nodes, count } = search(this.scene, input.value, MOST_MATCHES);
      const rest = count ? `and ${(count - nodes.length).toLocaleString("en")} more` : "No node has that in its name";
      const colour = (node) => swatch(communityColour(this.scale, this.scale.labels[node]));
      this.matches.replaceChildren(...nodes.map((node) => link(() => this.findNode(node), colour(node), this.scene.names[node])));
      if (input.value.trim() && (!count || count > nodes.length)) this.matches.append(element("p", {}, rest));
    };
    input.onkeydown = (event) => {
      if (event.key === "Enter") this.matches.querySelector("button")?.click();
    };
    return part("search", input, this.matches);
  }

  scaleControl() {
    const { scales, areLevels } = this.scene;
    const title = areLevels ? "Level" : "Scale";
    this.slider = element("input", { type: "range", min: 0, max: scales.length - 1, ariaLabel: title });
    this.slider.oninput = () => this.setScale(this.slider.valueAsNumber);
    return scales.length > 1 && element("label", {}, title, this.slider, this.count);
  }

  colourControl() {
    const choices = [["community", "community"]];
    if (this.scene.scales.some((scale) => scale.confidence)) choices.push(["confidence", "confidence"]);
    this.scene.attributes.forEach(({ title, categories, isShared }, number) => {
      if (!categories || isShared) choices.push([number, title]);
    });
    const options = choices.map(([value, title]) => element("option", { value }, shortened(title, 30)));
    const select = element("select", { ariaLabel: "Colour", onchange: () => this.update({ colouring: select.value }) }, ...options);
    return choices.length > 1 && element("label", {}, "Colour", select);
  }

  // What the user can do

  // What was open gives way to the community that has its chosen or best connected node. The view stays.
  setScale(scale) {
    const { open, node } = this.state;
    const followed = node >= 0 ? node : this.scale.hubs[open];
    this.update({ scale, open: this.scene.scales[scale].labels[followed] ?? -1 });
  }

  choose(changes) {
    this.update(changes);
    this.map.flyTo(this.map.members);
  }

  openCommunity(open) {
    this.choose({ open, node: -1 });
  }

  showAll() {
    this.choose({ open: -1, node: -1 });
  }

  findNode(node) {
    this.choose({ open: this.scale.labels[node], node });
  }

  click(hit) {
    if (hit?.node >= 0) this.update({ open: hit.label, node: hit.node });
    else if (hit && hit.label !== this.state.open) this.openCommunity(hit.label);
    else if (this.state.node >= 0) this.update({ node: -1 });
    else if (!hit && this.state.open >= 0) this.showAll();
  }

  press(event) {
    event.stopPropagation(); // or JupyterLab moves the focus to the cell, and the slider never gets the key
    if (event.key === "Escape") this.showAll();
  }

  hover(hit, left, top) {
    this.tooltip.replaceChildren(...(hit ? tooltip(this.scene, this.scale, hit) : []));
    this.map.canvas.style.cursor = hit ? "pointer" : "";
    if (!hit) return;
    const { offsetWidth: width, offsetHeight: height } = this.tooltip;
    this.tooltip.style.left = `${left + 14 + width < this.map.width ? left + 14 : Math.max(0, left - 14 - width)}px`;
    this.tooltip.style.top = `${Math.max(0, Math.min(top + 14, this.map.height - height))}px`;
  }

  update(changes) {
    Object.assign(this.state, changes);
    this.show();
    this.onChange(this.state);
  }

  show() {
    const { scene, scale, map } = this;
    const { open, node, colouring } = this.state;
    const paint = painter(scene, scale, colouring);
    const leftOut = map.show(scale, paint, this.state);

    this.headline.textContent = scale.headline + (scene.kind && `; ${scene.kind}`);
    this.slider.value = this.state.scale;
    this.count.textContent = this.state.scale === scene.anchor ? "the result" : scale.recommended ? "a clear scale" : "";
    this.legend.replaceChildren(...paint.legend.map(([colour, text]) => element("div", {}, swatch(colour), shortened(text, 32))));
    this.matches.replaceChildren();
    this.tooltip.replaceChildren();

    let content = null;
    if (node >= 0) content = nodePanel(scene, scale, node, map.neighbours, this);
    else if (open >= 0) content = communityPanel(scene, scale, open, map.members, this);
    else content = tablePanel(scene, scale, this);
    this.panel.replaceChildren(...content.filter(Boolean));
    this.panel.scrollTop = 0;

    const notes = [
      open < 0 && scene.edges && !map.hasAll && `Lines are the ${scale.firsts ? "largest overlaps" : "strongest links"} between communities. Click a community for its edges.`,
      scale.firsts && "A node lies in its strongest community. Its slices are its others.",
      leftOut.inner > 0 && `${counted(leftOut.inner, "edge")} within this community are not drawn.`,
      leftOut.outer > 0 && `Its ${counted(leftOut.outer, "edge")} to other communities show when you click a node.`,
      scene.directed && "An arc runs clockwise from its source.",
      scene.kind.includes("signed") && "Negative edges are red.",
      ...scene.notes,
    ];
    this.notes.textContent = notes.filter(Boolean).join(" ");
  }
}
