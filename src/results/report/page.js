// @ts-check
// Draws the figures that figure.rs describes.

/** @typedef {{name: string, line: "Solid" | "Dashed" | "Steps" | "DashedSteps" | "Markers", x: number[], y: number[]}} Trace */
/** @typedef {{label: string, logarithmic: boolean, tall: boolean, toScale: boolean, categories: string[], traces: Trace[]}} Panel */
/** @typedef {{label: string, logarithmic: boolean, panels: Panel[]}} Figure */

// Okabe and Ito's palette, which colour-blind readers can tell apart, and three more.
const COLOURS = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#333333", "#7b4fb0", "#8c6d31", "#999999"];
const PANEL_HEIGHT = 190;
const GAP = 36;

/** @returns {Promise<any>} plotly.js, inflated from the page itself. */
async function loadLibrary() {
  const packed = atob(document.getElementById("library")?.textContent ?? "");
  const bytes = Uint8Array.from(packed, (character) => character.charCodeAt(0));
  const inflated = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"));
  const script = document.createElement("script");
  script.textContent = await new Response(inflated).text();
  document.head.append(script);
  return Reflect.get(window, "Plotly");
}

/**
 * Plotly reads tags and templates in its labels.
 * @param {string} text
 * @returns {string}
 */
function literal(text) {
  return text.replace(/[&<>%]/g, (character) => `&#${character.charCodeAt(0)};`);
}

/**
 * More lines than there are colours, such as the cases of a sweep, run from blue to red.
 * @param {number} number
 * @param {number} count
 * @returns {string}
 */
function colour(number, count) {
  return count > COLOURS.length ? `hsl(${Math.round(210 + (170 * number) / (count - 1)) % 360}, 70%, 45%)` : COLOURS[number];
}

/**
 * Of so many, the legend names the first, the last and a few between.
 * @param {number} number
 * @param {number} count
 * @returns {boolean}
 */
function isInLegend(number, count) {
  return count <= COLOURS.length || number === count - 1 || number % Math.ceil(count / 7) === 0;
}

/**
 * An axis for values that barely move, so that a steady state does not show as its rounding.
 * @param {(number | null)[]} values
 * @returns {number[] | undefined}
 */
function leastRange(values) {
  const numbers = values.filter((value) => typeof value === "number");
  const low = numbers.reduce((a, b) => Math.min(a, b), Infinity);
  const high = numbers.reduce((a, b) => Math.max(a, b), -Infinity);
  const [middle, span] = [(low + high) / 2, 1e-4 * Math.abs(low)];
  return high > low && high - low < span ? [middle - span, middle + span] : undefined;
}

/**
 * @param {Figure} figure
 * @returns {{data: object[], layout: object}}
 */
function describe(figure) {
  const heights = figure.panels.map((panel) => (panel.tall ? 2 : 1) * PANEL_HEIGHT);
  const offset = (/** @type {number} */ index) => heights.slice(0, index).reduce((sum, own) => sum + own + GAP, 0);
  const height = offset(heights.length) - GAP;
  const axis = { gridcolor: "#e8ebef", linecolor: "#9aa3af", showline: true, zeroline: false, hoverformat: ".7~g" };
  const scale = figure.logarithmic ? { type: "log", dtick: 1, tickformat: "~g", minor: { showgrid: true, gridcolor: "#f4f5f7" } } : {};
  /** @type {Record<string, unknown>} */
  const layout = {
    height: height + 80,
    margin: { t: 30, b: 50, l: 75, r: 230 },
    font: { family: "system-ui, sans-serif", size: 12 },
    hovermode: "x unified",
    hoverlabel: { namelength: -1 },
    showlegend: true,
  };
  const data = figure.panels.flatMap((panel, index) => {
    const suffix = index === 0 ? "" : String(index + 1);
    const top = 1 - offset(index) / height;
    const title = index === figure.panels.length - 1 ? { text: literal(figure.label), standoff: 6 } : undefined;
    const hasBars = panel.categories.length > 0;
    const ticks = hasBars ? { tickvals: [...panel.categories.keys()], ticktext: panel.categories.map(literal) } : {};
    layout[`xaxis${suffix}`] = { ...axis, ...scale, ...ticks, title, anchor: `y${suffix}`, matches: index === 0 ? undefined : "x" };
    layout[`yaxis${suffix}`] = {
      ...axis,
      title: { text: literal(panel.label), standoff: 10 },
      scaleanchor: panel.toScale ? `x${suffix}` : undefined,
      anchor: `x${suffix}`,
      domain: [Math.max(top - heights[index] / height, 0), top],
      type: panel.logarithmic ? "log" : "linear",
      tickformat: panel.logarithmic ? ".3~g" : undefined,
      range: panel.logarithmic || hasBars ? undefined : leastRange(panel.traces.flatMap((trace) => trace.y)),
      exponentformat: "power",
      automargin: true,
    };
    layout[`legend${suffix}`] = { x: 1.01, y: top, yanchor: "top" };
    return panel.traces.map((trace, number) => ({
      type: hasBars ? "bar" : "scatter",
      name: literal(trace.name),
      x: trace.x,
      y: trace.y,
      xaxis: `x${suffix}`,
      yaxis: `y${suffix}`,
      legend: `legend${suffix}`,
      showlegend: isInLegend(number, panel.traces.length),
      mode: trace.line === "Markers" || trace.x.length === 1 ? "markers" : "lines",
      marker: { color: colour(number, panel.traces.length), size: 8 },
      line: {
        color: colour(number, panel.traces.length),
        width: 1.6,
        simplify: false,
        shape: trace.line.endsWith("Steps") ? "hv" : "linear",
        dash: trace.line.startsWith("Dashed") ? "dash" : "solid",
      },
    }));
  });
  return { data, layout };
}

const Plotly = await loadLibrary();
for (const element of document.querySelectorAll(".figure")) {
  /** @type {Figure} */
  const figure = JSON.parse(element.nextElementSibling?.textContent ?? "");
  if (figure.panels.length > 0) {
    await Plotly.newPlot(element, { ...describe(figure), config: { responsive: true, displaylogo: false } });
  }
}
document.body.dataset.drawn = "true";
