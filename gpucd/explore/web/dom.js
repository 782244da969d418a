// Building elements. A string among the children becomes a text node, so no name is ever taken for markup.

function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children.filter((child) => child !== null && child !== undefined && child !== false));
  return made;
}

function part(name, ...children) {
  return element("div", { className: `gpucd-${name}` }, ...children);
}

function link(onclick, ...children) {
  return element("button", { className: "gpucd-link", type: "button", onclick }, ...children);
}

function swatch(colour) {
  const made = element("span", { className: "gpucd-swatch" });
  made.style.background = colour;
  return made;
}

function pairs(entries) {
  return element("dl", {}, ...entries.flatMap(([title, ...content]) => [element("dt", {}, title), element("dd", {}, ...content)]));
}

function counted(number, one, many = `${one}s`) {
  return `${number.toLocaleString("en")} ${number === 1 ? one : many}`;
}

function shortened(text, most) {
  const letters = Array.from(text);
  return letters.length > most ? `${letters.slice(0, most - 1).join("").trimEnd()}…` : text;
}
