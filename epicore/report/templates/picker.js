// Lets a reader pick a plan on the Pareto front, and draws what it does. Text only ever goes in as text.
(() => {
  const data = JSON.parse(document.getElementById("plans").textContent);
  const menu = document.getElementById("plan");
  const [WIDTH, HEIGHT, LEFT, RIGHT, TOP, BOTTOM] = [400, 270, 62, 26, 10, 26];
  const COLOURS = ["#0072B2", "#D55E00", "#009E73", "#CC79A7"];
  const DASHES = ["none", "7 4", "2 3", "9 3 2 3"];

  function add(parent, tag, attributes = {}, text = "") {
    const isHtml = parent instanceof HTMLElement && tag !== "svg";
    const node = isHtml ? document.createElement(tag) : document.createElementNS("http://www.w3.org/2000/svg", tag);
    for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
    node.textContent = text;
    return parent.appendChild(node);
  }

  function scale(values, from, to, isDate) {
    const known = values.filter((value) => value !== null);
    let [low, high] = [known.reduce((a, b) => Math.min(a, b), Infinity), known.reduce((a, b) => Math.max(a, b), -Infinity)];
    const margin = 0.04 * (high - low) || 1;
    [low, high] = [low - margin, high + margin];
    const rough = (high - low) / 4.5;
    const power = 10 ** Math.floor(Math.log10(rough));
    const step = Math.max(power * [1, 2, 5, 10].find((size) => size * power >= rough), isDate ? 1 : 0);
    const ticks = [];
    if (isDate && high - low > 90) {
      const [first, months] = [new Date(low * 864e5), Math.ceil(rough / 30)];
      const startOf = (month) => Date.UTC(first.getUTCFullYear(), first.getUTCMonth() + month) / 864e5;
      for (let month = 1; startOf(month) <= high; month += months) ticks.push(startOf(month));
    } else {
      for (let tick = Math.ceil(low / step) * step; tick <= high; tick += step) ticks.push(tick + 0);
    }
    const label = (value) =>
      isDate
        ? new Date(value * 864e5).toLocaleDateString("en-GB", { day: "numeric", month: "short", timeZone: "UTC" })
        : value.toLocaleString("en-GB", { maximumSignificantDigits: 6, notation: high >= 1e6 ? "compact" : "standard" });
    return { ticks, label, at: (value) => from + ((value - low) / (high - low)) * (to - from) };
  }

  function chart(id, title, xs, ys, xIsDate, yIsDate) {
    const box = document.getElementById(id);
    box.replaceChildren();
    add(box, "p", { class: "caption" }, title);
    const svg = add(box, "svg", { viewBox: `0 0 ${WIDTH} ${HEIGHT}`, role: "img", "aria-label": title });
    const [x, y] = [scale(xs, LEFT, WIDTH - RIGHT, xIsDate), scale(ys, HEIGHT - BOTTOM, TOP, yIsDate)];
    for (const tick of y.ticks) {
      add(svg, "line", { x1: LEFT, x2: WIDTH - RIGHT, y1: y.at(tick), y2: y.at(tick), stroke: "#e4e8ec" });
      add(svg, "text", { x: LEFT - 6, y: y.at(tick) + 4, "text-anchor": "end" }, y.label(tick));
    }
    for (const tick of x.ticks) add(svg, "text", { x: x.at(tick), y: HEIGHT - 7, "text-anchor": "middle" }, x.label(tick));
    const key = (symbol, colour, name) => {
      const entry = add(box, "div", { class: "key" });
      add(entry, "span", { style: `color: ${colour}` }, symbol);
      entry.append(name);
    };
    return { svg, x, y, key };
  }

  function drawFront(chosen) {
    const [across, up] = data.axes;
    const [xs, ys] = ["x", "y"].map((key) => data.plans.map((plan) => plan[key]));
    const { svg, x, y, key } = chart("front", `${up.label}, by ${across.label}`, xs, ys, across.isDate, up.isDate);
    data.plans.forEach((plan, index) => {
      const [cx, cy] = [x.at(plan.x), y.at(plan.y)];
      const shape = plan.group ? ["rect", { x: cx - 4.5, y: cy - 4.5, width: 9, height: 9 }] : ["circle", { cx, cy, r: 5 }];
      const point = add(svg, shape[0], { ...shape[1], fill: COLOURS[plan.group], class: "plan" });
      point.addEventListener("click", () => pick(index));
      add(point, "title", {}, plan.text);
    });
    const ring = { cx: x.at(chosen.x), cy: y.at(chosen.y), r: 9, fill: "none", stroke: "#1d2733", "stroke-width": 2 };
    add(svg, "circle", ring);
    data.groups.forEach((name, group) => key(group ? "■" : "●", COLOURS[group], name));
  }

  function drawCourse(chosen) {
    const days = chosen.curves[0].map((_, day) => data.firstDay + day);
    const { svg, x, y, key } = chart("course", "Under this plan", days, [...chosen.curves, ...chosen.band].flat(), true, false);
    const points = (values) => values.flatMap((value, day) => (value === null ? [] : [`${x.at(days[day])},${y.at(value)}`]));
    if (chosen.band.length) {
      const outline = [...points(chosen.band[0]), ...points(chosen.band[1]).reverse()];
      add(svg, "polygon", { points: outline.join(" "), fill: COLOURS[0], opacity: 0.18 });
    }
    chosen.curves.forEach((values, index) => {
      const style = { fill: "none", stroke: COLOURS[index], "stroke-width": 2, "stroke-dasharray": DASHES[index] };
      add(svg, "polyline", { points: points(values).join(" "), ...style });
      key(index ? "╍╍" : "━━", COLOURS[index], data.curves[index]);
    });
    if (chosen.band.length) key("██", "#c7dfee", "95% interval of demand");
  }

  function pick(index) {
    const chosen = data.plans[index];
    menu.value = index;
    document.getElementById("plan-text").textContent = `${chosen.text}.`;
    drawFront(chosen);
    if (chosen.curves.length) drawCourse(chosen);
  }

  const groups = data.groups.map((label) => add(menu, "optgroup", { label }));
  data.plans.forEach((plan, index) => add(groups[plan.group], "option", { value: index }, plan.text));
  menu.addEventListener("change", () => pick(Number(menu.value)));
  document.getElementById("picker").hidden = false;
  pick(0);
})();
