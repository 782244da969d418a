// Starts the explorer in a notebook, and keeps it in step with widget.py.

async function render({ model, el }) {
  let isReporting = false;

  function report({ scale, open, node }) {
    isReporting = true;
    model.set("scale", scale);
    model.set("community", open < 0 ? null : scene.scales[scale].ids[open]);
    model.set("_node", node);
    model.save_changes();
    isReporting = false;
  }

  function obey() {
    const scale = model.get("scale");
    const open = scene.scales[scale].ids.indexOf(model.get("community"));
    const node = model.get("_node");
    if (isReporting || (scale === explorer.state.scale && open === explorer.state.open)) return;
    if (scale !== explorer.state.scale && open < 0) explorer.setScale(scale);
    else explorer.choose({ scale, open, node: isIn(scene.scales[scale], node, open) ? node : -1 });
  }

  const scene = await unpack(model.get("_packed"));
  const explorer = new Explorer(el, scene, report);
  obey();
  model.on("change:scale", () => isReporting || explorer.setScale(model.get("scale")));
  model.on("change:community", obey);
  return () => explorer.close();
}

export default { render };
