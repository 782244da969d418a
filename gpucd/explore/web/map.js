// The map. A full drawing goes to a hidden canvas. If that is slow, panning and zooming only move it, until they pause.

const FEW_EDGES = 12000; // up to here all are drawn, and otherwise only those of the open community
const MOST_DRAWN = 25000; // edges of one kind
const MOST_LEAVING = 1500; // of an open community's edges to others. More would hide its own
const SLOW = 12; // milliseconds for a drawing
const PAUSE = 140;
const FONT = "system-ui, sans-serif";
const GREY = "#7b8794";
const INK = "#1f2933";

class NetworkMap {
  constructor(scene, { onHover, onClick }) {
    this.scene = scene;
    this.canvas = element("canvas", { tabIndex: 0, ariaLabel: "The map. Arrow keys pan, and + and - zoom." });
    this.drawing = element("canvas");
    this.view = { x: 0, y: 0, reach: 1 }; // its centre, and the distance from there to the nearer side
    this.isSlow = scene.n > 5000;
    this.listen(onHover, onClick);
    this.resizes = new ResizeObserver(() => this.resize());
    this.resizes.observe(this.canvas);
  }

  // Returns how many of the open community's inner and outer edges it leaves out.
  show(scale, paint, { open, node, colouring }) {
    const { labels } = scale;
    const hasAll = this.scene.edges?.sources.length <= FEW_EDGES;
    const isInner = (a, b) => (open < 0 ? labels[a] === labels[b] : isIn(scale, a, open) && isIn(scale, b, open));
    const isShown = (a, b) => (open < 0 ? hasAll : isIn(scale, a, open) || isIn(scale, b, open));
    const where = (test) => (open >= 0 || hasAll ? edgesWhere(this.scene, test) : []);
    Object.assign(this, { scale, paint, open, node, hasAll, isByCommunity: colouring === "community" });
    this.members = open < 0 ? null : membersOf(this.scene, scale, open);
    this.inner = where(isInner);
    this.outer = where((a, b) => isShown(a, b) && !isInner(a, b));
    const hidden = open >= 0 && this.outer.length > MOST_LEAVING ? this.outer.splice(0).length : 0;
    this.own = where((a, b) => a === node || b === node);
    this.neighbours = new Set(this.own.flatMap((edge) => [this.scene.edges.sources[edge], this.scene.edges.targets[edge]]));
    this.draw();
    return { inner: Math.max(0, this.inner.length - MOST_DRAWN), outer: hidden };
  }

  // The view

  resize() {
    const { clientWidth: width, clientHeight: height } = this.canvas;
    if (!width || !height) return;
    const isFirst = !this.width;
    Object.assign(this, { width, height, ratio: window.devicePixelRatio || 1 });
    for (const canvas of [this.canvas, this.drawing]) {
      Object.assign(canvas, { width: Math.round(width * this.ratio), height: Math.round(height * this.ratio) });
    }
    if (isFirst) this.view = this.around(this.members);
    this.draw();
  }

  zoomOf(view) {
    return Math.min(this.width, this.height) / 2 / view.reach;
  }

  toScreen(x, y) {
    const zoom = this.zoomOf(this.view);
    return [this.width / 2 + (x - this.view.x) * zoom, this.height / 2 - (y - this.view.y) * zoom];
  }

  isInView(left, top) {
    return left > 0 && top > 0 && left < this.width && top < this.height;
  }

  // A view of some nodes, or of all.
  around(nodes) {
    const { x, y, radii } = this.scene;
    let [left, right, bottom, top, largest] = [Infinity, -Infinity, Infinity, -Infinity, 0];
    for (const node of nodes?.length ? nodes : x.keys()) {
      [left, right] = [Math.min(left, x[node]), Math.max(right, x[node])];
      [bottom, top] = [Math.min(bottom, y[node]), Math.max(top, y[node])];
      largest = Math.max(largest, radii[node]);
    }
    const side = Math.min(this.width, this.height);
    const span = Math.max(((right - left) * side) / this.width, ((top - bottom) * side) / this.height);
    return { x: (left + right) / 2, y: (bottom + top) / 2, reach: Math.max(0.54 * span + 2 * largest, 16 * largest) };
  }

  flyTo(nodes) {
    if (!this.width) return;
    const [from, to, start] = [this.view, this.around(nodes), performance.now()];
    const duration = matchMedia("(prefers-reduced-motion: reduce)").matches ? 1 : 350;
    const step = () => {
      const done = Math.min(1, (performance.now() - start) / duration);
      const between = (key) => from[key] + (to[key] - from[key]) * done * (2 - done);
      this.moveTo({ x: between("x"), y: between("y"), reach: between("reach") });
      if (done < 1) this.flight = requestAnimationFrame(step);
    };
    step();
  }

  moveTo(view) {
    cancelAnimationFrame(this.flight);
    this.view = view;
    this.frame ??= requestAnimationFrame(() => {
      this.frame = null;
      if (!this.isSlow) return this.draw();
      this.present();
      clearTimeout(this.timer);
      this.timer = setTimeout(() => this.draw(), PAUSE);
    });
  }

  panBy(right, down) {
    const zoom = this.zoomOf(this.view);
    this.moveTo({ ...this.view, x: this.view.x - right / zoom, y: this.view.y + down / zoom });
  }

  zoomBy(factor, left = this.width / 2, top = this.height / 2) {
    const reach = Math.min(6, Math.max(this.scene.radii[0], this.view.reach / factor));
    const shift = 1 / this.zoomOf(this.view) - 1 / this.zoomOf({ reach });
    this.moveTo({ x: this.view.x + (left - this.width / 2) * shift, y: this.view.y - (top - this.height / 2) * shift, reach });
  }

  // The pointer and the keys

  listen(onHover, onClick) {
    const pointers = new Map();
    const span = () => Math.hypot(...[0, 1].map((axis) => [...pointers.values()].reduce((a, b) => a[axis] - b[axis])));
    let travelled = 0;
    this.canvas.onpointerdown = (event) => {
      if (event.button) return;
      this.canvas.setPointerCapture(event.pointerId);
      pointers.set(event.pointerId, [event.offsetX, event.offsetY]);
      travelled = pointers.size > 1 ? Infinity : 0;
    };
    this.canvas.onpointermove = ({ pointerId, offsetX, offsetY }) => {
      if (!pointers.has(pointerId)) return onHover(this.hit(offsetX, offsetY), offsetX, offsetY);
      const [left, top] = pointers.get(pointerId);
      const before = pointers.size === 2 && span();
      pointers.set(pointerId, [offsetX, offsetY]);
      travelled += Math.hypot(offsetX - left, offsetY - top);
      onHover(null);
      this.panBy((offsetX - left) / pointers.size, (offsetY - top) / pointers.size);
      if (before) this.zoomBy(span() / before, offsetX, offsetY);
    };
    this.canvas.onpointerup = (event) => {
      if (pointers.delete(event.pointerId) && travelled < 5) onClick(this.hit(event.offsetX, event.offsetY));
    };
    this.canvas.onpointercancel = (event) => pointers.delete(event.pointerId);
    this.canvas.onpointerleave = () => onHover(null);
    this.canvas.onwheel = (event) => {
      event.preventDefault();
      this.zoomBy(Math.exp(-event.deltaY * (event.deltaMode ? 0.05 : 0.002)), event.offsetX, event.offsetY);
    };
    this.canvas.onkeydown = (event) => {
      const pan = { ArrowLeft: [60, 0], ArrowRight: [-60, 0], ArrowUp: [0, 60], ArrowDown: [0, -60] }[event.key];
      const factor = { "+": 1.4, "=": 1.4, "-": 1 / 1.4 }[event.key];
      if (pan) this.panBy(...pan);
      if (factor) this.zoomBy(factor);
      if (pan || factor) event.preventDefault();
    };
  }

  // The nearest node, if it is near. Where nodes are mere dust, it stands for its community.
  hit(left, top) {
    const { x, y, radii, n } = this.scene;
    const zoom = this.zoomOf(this.view);
    const [atX, atY] = [this.view.x + (left - this.width / 2) / zoom, this.view.y - (top - this.height / 2) / zoom];
    let [nearest, least] = [-1, 14 / zoom];
    for (let node = 0; node < n; node++) {
      const gap = Math.sqrt((x[node] - atX) ** 2 + (y[node] - atY) ** 2) - radii[node];
      if (gap < least) [nearest, least] = [node, gap];
    }
    if (nearest < 0) return null;
    const label = isIn(this.scale, nearest, this.open) ? this.open : this.scale.labels[nearest];
    const isVisible = label === this.open || radii[nearest] * zoom > 2.5;
    return { label, node: isVisible && least * zoom < 5 ? nearest : -1 };
  }

  // Drawing

  present() {
    const context = this.canvas.getContext("2d");
    const factor = this.drawnView.reach / this.view.reach;
    const [left, top] = this.toScreen(this.drawnView.x, this.drawnView.y);
    const [width, height] = [this.width * factor, this.height * factor];
    context.setTransform(this.ratio, 0, 0, this.ratio, 0, 0);
    context.fillStyle = "#fff";
    context.fillRect(0, 0, this.width, this.height);
    context.drawImage(this.drawing, left - width / 2, top - height / 2, width, height);
  }

  draw() {
    if (!this.width || !this.scale) return;
    const start = performance.now();
    const context = this.drawing.getContext("2d", { willReadFrequently: true }); // many small shapes are faster so
    context.setTransform(this.ratio, 0, 0, this.ratio, 0, 0);
    context.globalAlpha = 1;
    context.fillStyle = "#fff";
    context.fillRect(0, 0, this.width, this.height);
    if (this.open < 0 && !this.hasAll) this.drawLinks(context);
    this.drawDiscs(context);
    if (this.open >= 0) this.drawNodes(context, this.scene.x.keys(), 0.22);
    this.drawAllEdges(context);
    this.drawNodes(context, this.members ?? this.scene.x.keys(), 1);
    this.drawNodes(context, this.neighbours, 1);
    drawLabels(context, this);
    this.drawnView = this.view;
    this.present();
    this.isSlow = performance.now() - start > SLOW;
  }

  drawLinks(context) {
    context.strokeStyle = GREY;
    for (const [a, b, share] of this.scale.links) {
      const [from, to] = [this.scale.centres[a], this.scale.centres[b]];
      if (!from.count || !to.count) continue;
      context.globalAlpha = 0.08 + 0.4 * share;
      context.lineWidth = 0.4 + 5 * share;
      context.beginPath();
      context.moveTo(...this.toScreen(from.x, from.y));
      context.lineTo(...this.toScreen(to.x, to.y));
      context.stroke();
    }
  }

  // They are the communities of the result's own scale, and stay as landmarks at the others.
  drawDiscs(context) {
    const { discs, scales, anchor } = this.scene;
    const isTinted = this.scale === scales[anchor] && this.isByCommunity && this.open < 0;
    const zoom = this.zoomOf(this.view);
    for (let disc = 0; 3 * disc < discs.length; disc++) {
      const radius = discs[3 * disc + 2] * zoom;
      if (radius < 3 || scales[anchor].sizes[disc] < 2) continue;
      context.beginPath();
      context.arc(...this.toScreen(discs[3 * disc], discs[3 * disc + 1]), radius, 0, 2 * Math.PI);
      Object.assign(context, { globalAlpha: 0.9, fillStyle: "#fff" }).fill();
      Object.assign(context, { globalAlpha: isTinted ? 0.16 : 0.06, fillStyle: isTinted ? communityColour(this.scale, disc) : GREY }).fill();
    }
  }

  drawAllEdges(context) {
    const ofCommunity = (node) => (this.isByCommunity ? this.paint.colour(node) : GREY);
    const calm = this.node < 0 ? 1 : 0.5;
    this.drawEdges(context, this.outer, () => GREY, 0.3 * calm, 0.05 * calm);
    this.drawEdges(context, this.inner, ofCommunity, 0.6 * calm, 0.13 * calm);
    this.drawEdges(context, this.own, () => INK, 0.55, 0.03);
  }

  // Those with an end in view, and so faint that they put at most that share of ink on the map.
  // A negative edge is red. An arc is bent, clockwise from its source.
  drawEdges(context, edges, colourOf, mostAlpha, mostInk) {
    const { x, y, directed } = this.scene;
    const { sources, targets, weights, areNegative } = this.scene.edges ?? {};
    const count = Math.min(edges.length, MOST_DRAWN);
    const lines = [];
    let length = 0;
    for (let i = 0; i < count; i++) {
      const edge = edges[Math.floor((i * edges.length) / count)];
      const [x0, y0] = this.toScreen(x[sources[edge]], y[sources[edge]]);
      const [x1, y1] = this.toScreen(x[targets[edge]], y[targets[edge]]);
      if (!this.isInView(x0, y0) && !this.isInView(x1, y1)) continue;
      lines.push([edge, x0, y0, x1, y1]);
      length += Math.min(Math.hypot(x1 - x0, y1 - y0), this.height);
    }
    context.globalAlpha = Math.max(0.015, Math.min(mostAlpha, (mostInk * this.width * this.height) / length));
    for (const [edge, x0, y0, x1, y1] of lines) {
      context.strokeStyle = areNegative || weights?.[edge] < 0 ? "#e12d39" : colourOf(sources[edge]);
      context.lineWidth = weights && count < 3000 ? 0.5 + Math.abs(weights[edge]) / 45 : 1;
      context.beginPath();
      context.moveTo(x0, y0);
      if (directed) context.quadraticCurveTo((x0 + x1) / 2 + (y1 - y0) / 6, (y0 + y1) / 2 - (x1 - x0) / 6, x1, y1);
      else context.lineTo(x1, y1);
      context.stroke();
    }
  }

  // Over a node in its strongest community's colour, a slice for each of its others.
  drawPie(context, node, left, top, radius) {
    let angle = -Math.PI / 2;
    context.save();
    for (const [label, share] of sharesOf(this.scale, node).filter(([label]) => label !== this.scale.labels[node])) {
      context.fillStyle = communityColour(this.scale, label);
      context.beginPath();
      context.moveTo(left, top);
      context.arc(left, top, radius - 0.5, angle, (angle += (2 * Math.PI * share) / 100));
      context.fill();
    }
    context.restore();
  }

  drawNodes(context, nodes, alpha) {
    const { x, y, radii } = this.scene;
    const zoom = this.zoomOf(this.view);
    const [originX, originY] = this.toScreen(0, 0);
    Object.assign(context, { globalAlpha: alpha, strokeStyle: "#fff", lineWidth: 1 });
    const dust = this.scene.n < 60000 ? 0.8 : 0.5; // the least radius
    let colour = null;
    for (const node of nodes) {
      const left = originX + x[node] * zoom;
      const top = originY - y[node] * zoom;
      const radius = Math.max(radii[node] * zoom, dust);
      if (left < -radius || top < -radius || left > this.width + radius || top > this.height + radius) continue;
      if (colour !== this.paint.colour(node)) context.fillStyle = colour = this.paint.colour(node);
      if (radius < 1.3) {
        context.fillRect(left - radius, top - radius, 2 * radius, 2 * radius);
        continue;
      }
      context.beginPath();
      context.arc(left, top, radius, 0, 2 * Math.PI);
      context.fill();
      if (radius > 2.5) context.stroke();
      if (radius > 2.5 && this.isByCommunity && this.scale.firsts) this.drawPie(context, node, left, top, radius);
    }
    if (this.node < 0) return;
    context.beginPath();
    context.arc(...this.toScreen(x[this.node], y[this.node]), radii[this.node] * zoom + 3, 0, 2 * Math.PI);
    Object.assign(context, { strokeStyle: INK, lineWidth: 2 }).stroke();
  }
}
