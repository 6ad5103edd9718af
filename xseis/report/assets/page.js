"use strict";
// Text from the study reaches the page only through textContent, so it can never be markup.

const SVG = "http://www.w3.org/2000/svg";
const STEPS_A_DECADE = 1000, ZERO = -32767, NAN = -32768;
const BRANCH = { colour: "#9aa7b4", width: 0.8, dash: "" };
const SELECTION = { colour: "#aa4499", width: 2.6, dash: "" };
const PRINT_WIDTH = 560;

function add(parent, tag, attributes = {}, text = "") {
  const drawn = tag === "svg" || parent.namespaceURI === SVG;
  const element = drawn ? document.createElementNS(SVG, tag) : document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.textContent = text;
  return parent.appendChild(element);
}

function bytes(base64) {
  return Uint8Array.from(atob(base64), (letter) => letter.charCodeAt(0));
}

function decode(base64) {
  const view = new DataView(bytes(base64).buffer);
  return Float64Array.from({ length: view.byteLength / 2 }, (_, place) => {
    const steps = view.getInt16(2 * place, true);
    return steps === NAN ? NaN : steps === ZERO ? 0 : 10 ** (steps / STEPS_A_DECADE);
  });
}

function stroke(line) {
  return { fill: "none", stroke: line.colour, "stroke-width": line.width, "stroke-dasharray": line.dash };
}

// A log-log chart. `lines` are drawn in order, each over `x`.
function chart(svg, width, axes, x, lines) {
  const height = Math.round(Math.max(290, 0.68 * width));
  const box = { left: 56, right: width - 14, top: 24, bottom: height - 42 };
  const scale = ([low, high], from, to) => (value) =>
    from + ((to - from) * Math.log(value / low)) / Math.log(high / low);
  const toX = scale(axes.xLimits, box.left, box.right);
  const toY = scale(axes.yLimits, box.bottom, box.top);
  svg.replaceChildren();
  svg.setAttribute("viewBox", `0 0 ${width} ${height}`);

  const ticks = ([low, high], powers, room, each) => {
    const decades = Math.log10(high / low), stride = Math.ceil(decades / room);
    for (let exponent = Math.floor(Math.log10(low)); exponent <= Math.log10(high) + 1e-9; exponent++) {
      for (let digit = 1; digit < 10; digit++) {
        const value = Number(`${digit}e${exponent}`);
        if (value < low * 0.9999 || value > high * 1.0001) continue;
        const minor = !powers && (decades < 0.7 || (3 * decades < room && (digit === 2 || digit === 5)));
        const named = digit === 1 ? exponent % stride === 0 : minor;
        each(value, digit === 1 ? "#cfd5db" : "#ebeef1", !named ? "" : powers ? "10" : `${value}`, exponent);
      }
    }
  };
  ticks(axes.xLimits, false, (width - 70) / 44, (value, colour, text) => {
    add(svg, "path", { d: `M${toX(value)} ${box.top}V${box.bottom}`, stroke: colour });
    if (text) add(svg, "text", { x: toX(value), y: box.bottom + 17, "text-anchor": "middle" }, text);
  });
  ticks(axes.yLimits, axes.powers, 12, (value, colour, text, exponent) => {
    add(svg, "path", { d: `M${box.left} ${toY(value)}H${box.right}`, stroke: colour });
    if (!text) return;
    const label = add(svg, "text", { x: box.left - 6, y: toY(value) + 4, "text-anchor": "end" }, text);
    if (axes.powers) add(label, "tspan", { dy: -5, "font-size": 10 }, `${exponent}`.replace("-", "−"));
  });

  const frame = { x: box.left, y: box.top, width: box.right - box.left, height: box.bottom - box.top };
  // A nested drawing clips what runs over its edges.
  const inside = add(svg, "svg", { ...frame, viewBox: Object.values(frame).join(" ") });
  for (const line of lines) {
    const steps = x.map((at, k) => !(line.y[k] > 0) ? "" :
      `${line.y[k - 1] > 0 ? "L" : "M"}${toX(at).toFixed(1)} ${toY(line.y[k]).toFixed(1)}`);
    add(inside, "path", { class: line.role, d: steps.join(""), ...stroke(line) });
  }
  add(svg, "rect", { ...frame, fill: "none", stroke: "#444b52" });
  add(svg, "text", { class: "title", x: box.left, y: 15 }, axes.title);
  add(svg, "text", { x: (box.left + box.right) / 2, y: height - 6, "text-anchor": "middle" }, axes.x);
  const turned = `translate(13 ${(box.top + box.bottom) / 2}) rotate(-90)`;
  add(svg, "text", { transform: turned, "text-anchor": "middle" }, axes.y);
}

class Explorer {
  constructor(figure) {
    const data = (this.data = JSON.parse(figure.querySelector("script").textContent));
    for (const curves of [...data.lines, data.branches]) if (curves) curves.values = decode(curves.values);
    const panel = figure.insertBefore(add(figure, "div", { class: "panel" }), figure.firstChild);
    this.svg = add(panel, "svg", { role: "img", "aria-label": `${data.y} against ${data.x}` });
    const side = add(panel, "div");
    const controls = add(side, "div", { class: "controls" });
    const menu = (name, kind, choices) => {
      const label = add(controls, "label");
      add(label, "span", {}, name);
      const select = add(label, "select", { class: kind, "aria-label": name });
      for (const choice of choices) add(select, "option", {}, choice);
      select.addEventListener("change", () => (kind === "node" ? this.draw() : follow(kind, select)));
      return select;
    };
    this.site = data.sites.length ? menu("Site", "site", data.sites) : null;
    this.frequency = menu("Frequency", "frequency", data.frequencies);
    this.frequency.selectedIndex = data.start;
    this.nodes = (data.branches?.nodes ?? []).map((node) => (
      { ...node, menu: menu(node.name, "node", ["All", ...node.choices]) }));
    this.legend = add(side, "ul", { class: "legend" });
    this.status = add(side, "p", { class: "remark status", "aria-live": "polite" });
  }

  // Values run over (branch, site, frequency, amplitude).
  curve(values, branch = 0) {
    const { sites, frequencies, amplitude } = this.data;
    const site = branch * Math.max(sites.length, 1) + (this.site?.selectedIndex ?? 0);
    const start = (site * frequencies.length + this.frequency.selectedIndex) * amplitude.length;
    return values.subarray(start, start + amplitude.length);
  }

  branchLines() {
    const { branches, geometric, amplitude } = this.data;
    if (!branches) return { all: [], under: [], over: [], status: "" };
    const all = branches.weights.map((weights, place) => ({
      ...BRANCH, role: "branch", place, y: this.curve(branches.values, place),
      weight: weights[weights.length > 1 ? this.frequency.selectedIndex : 0],
    }));
    const filters = this.nodes.filter((node) => node.menu.selectedIndex > 0);
    const under = all.filter(({ place }) => filters.every((n) => n.taken[place] === n.menu.selectedIndex - 1));
    const complete = all.length === branches.total, counted = under.filter((line) => line.weight > 0);
    const weight = counted.reduce((sum, line) => sum + line.weight, 0);
    const total = branches.total.toLocaleString("en");
    let status = filters.map((node) => `${node.name} = ${node.menu.selectedOptions[0].text}`).join(", ");
    if (!complete) {
      status += filters.length ? `: ${under.length} of the branches in this page. ` : "";
      status += `The page holds only ${all.length} of the ${total} branches, not chosen by weight. The named curves come from all.`;
    } else {
      status += filters.length ? `: ${under.length} of ${total} branches, of weight ${weight.toPrecision(3)}.` : `All ${total} branches.`;
    }
    if (under.length) under[0].name = filters.length ? "Chosen branches" : "Branches";
    // The mean of a part of the chosen branches would not be theirs.
    if (!complete || !filters.length || !counted.length) return { all, under, over: [], status };
    const [into, back] = geometric ? [Math.log, Math.exp] : [Number, Number];
    const y = amplitude.map((_, k) => back(counted.reduce((sum, l) => sum + l.weight * into(l.y[k]), 0) / weight));
    const name = `${geometric ? "Geometric mean" : "Mean"} of the chosen`;
    return { all, under, over: [{ ...SELECTION, role: "selection", name, y }], status };
  }

  draw(width = this.svg.getBoundingClientRect().width || PRINT_WIDTH) {
    const { amplitude, lines, limits, x, y } = this.data;
    const named = lines.map((line) => ({ ...line, role: "named", y: this.curve(line.values) }));
    const { all, under, over, status } = this.branchLines();
    const every = [...named, ...all];
    const values = every.flatMap((line) => [...line.y]).filter((value) => value > 0);
    const extreme = (pick) => (values.length ? values.reduce((a, b) => pick(a, b)) : 1);
    const yLimits = limits ?? [extreme(Math.min) / 1.3, extreme(Math.max) * 1.3];
    const seen = amplitude.filter((_, k) => every.some((line) => line.y[k] >= yLimits[0]));
    const reach = seen.length > 1 ? seen : amplitude;
    const xLimits = [reach[0], Math.min(amplitude.at(-1), reach.at(-1) * (limits ? 1.5 : 1))];
    const chosen = [this.site && `Site ${this.site.value}`, this.frequency.value];
    const title = chosen.filter(Boolean).join(", ") + (values.length ? "" : ": no values to draw");
    const [main, ...others] = named;
    const drawn = [...under, main, ...others, ...over]; // The heavy line would hide the others.
    chart(this.svg, width, { x, y, xLimits, yLimits, title, powers: Boolean(limits) }, amplitude, drawn);
    this.legend.replaceChildren();
    for (const line of [...over, ...named, ...under.slice(0, 1)]) {
      const item = add(this.legend, "li");
      add(add(item, "svg", { viewBox: "0 0 30 10" }), "path", { d: "M0 5H30", ...stroke(line) });
      add(item, "span", {}, line.name);
    }
    this.status.textContent = status;
  }
}

// A site or a frequency chosen in one figure is taken up by each other that has it.
function follow(kind, source) {
  for (const explorer of explorers) {
    const menu = explorer[kind];
    if (menu && [...menu.options].some((option) => option.value === source.value)) {
      if (menu !== source) menu.value = source.value;
      explorer.draw();
    }
  }
}

async function save({ name, content }) {
  const stream = new Blob([bytes(content)]).stream().pipeThrough(new DecompressionStream("gzip"));
  const file = new Blob([await new Response(stream).arrayBuffer()], { type: "text/csv" });
  const link = add(document.body, "a", { href: URL.createObjectURL(file), download: name });
  link.click();
  link.remove();
}

const explorers = [...document.querySelectorAll(".explorer")].map((figure) => new Explorer(figure));
const drawAll = (width) => explorers.forEach((explorer) => explorer.draw(width));
function layOut() {
  if (matchMedia("print").matches) return;
  drawAll();
  // Phones hide their scroll bars, and a table that is cut off must not pass for a whole one.
  for (const box of document.querySelectorAll(".scroll, .wide .image")) {
    const hidden = Math.max(box.scrollWidth - box.clientWidth, box.scrollHeight - box.clientHeight);
    box.parentElement.classList.toggle("clipped", hidden > 2);
  }
}
layOut();
addEventListener("resize", layOut);
addEventListener("beforeprint", () => drawAll(PRINT_WIDTH));
addEventListener("afterprint", () => drawAll());
for (const button of document.querySelectorAll(".save")) {
  button.addEventListener("click", () => save(button.dataset));
}

// Loose sheets of paper should say which calculation they belong to.
const footer = [document.title.slice(0, 70), document.querySelector(".origin").textContent].join(" · ");
const escaped = [...footer].map((letter) => `\\${letter.codePointAt(0).toString(16)} `).join("");
add(document.head, "style", {}, `@page { @bottom-left { content: "${escaped}"; color: #56606b; font: 7pt Arial, sans-serif; } }`);
