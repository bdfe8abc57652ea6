// Plots that come ready made, as rfmodel.plots describes them. Each section has its own picker.
const GALLERY_COLOURS = ["#12406e", "#d9610a", "#1b9e77", "#7b3fa0", "#c9a227", "#74aee3", "#d98cb3", "#3e4c59", ...RAMP];
const MODEL_COLOURS = ["#d9610a", "#1c6fc4", "#1b9e77", "#7b3fa0", "#c9a227", "#d98cb3"];
const GRADE_COLOURS = ["#2e9e5b", "#e0a100", "#d01c1c"];
const MODELS = [...new Set(REPORT.galleries.flat(2).flatMap(({ traces }) => traces.map(({ model }) => model)))].filter(Boolean);
const modelColour = (model) => MODEL_COLOURS[MODELS.indexOf(model) % MODEL_COLOURS.length];
const MOST_NAMED = 8;

// plotly reads markup in what it shows, and a name may hold a user's text.
const asText = (text) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;");

// A logarithmic axis over less than a decade would have one label at most.
function logarithmicAxis(values) {
  const sorted = ascending(values).filter((value) => value > 0), decades = Math.log10(sorted.at(-1) / sorted[0]);
  if (decades > 1.5) return { type: "log", dtick: Math.ceil(decades / 6) };
  if (decades > 0.5) return { type: "log", tickvals: count(40).flatMap((k) => [1, 2, 5].map((step) => step * 10 ** (k - 24))) };
  return { type: "linear" };
}

function galleryPanel({ title, unit, x_title: xTitle, traces, logarithmic: axes }, colourOf) {
  const drawn = traces.map((source) => {
    const { name, model, labels, grades } = source, x = array(source.x), y = array(source.y);
    if (labels.length) {
      const marker = { size: 11, color: grades.map((grade) => GRADE_COLOURS[grade]) };
      return { x, y, text: labels.map(asText), mode: "markers+text", textposition: "top center", cliponaxis: false, marker, hovertemplate: "%{text} at %{x}, %{y}<extra></extra>" };
    }
    const text = x.map((at) => asText([Number(at.toPrecision(3)), name, model].filter((part) => part !== "").join(", ")));
    return trace(source.is_measured ? "dots" : "line", colourOf(source), x, y, { text });
  });
  const yAxis = axes.includes("y") ? logarithmicAxis(drawn.flatMap(({ y }) => y)) : { type: "linear" };
  const xAxis = axes.includes("x") ? { ...logarithmicAxis(drawn.flatMap(({ x }) => x)), tickformat: xTitle === "Hz" ? "~s" : "~g" } : {};
  const isScaled = yAxis.type === "linear" && TAKE_A_PREFIX.includes(unit);
  const panel = quantity(title, isScaled ? unit : "", drawn, { ...titled(xTitle), ...xAxis });
  Object.assign(panel.layout.yaxis, yAxis, { automargin: true }, yAxis.tickvals ? { tickformat: "~g" } : {});
  return { ...panel, remark: isScaled ? panel.remark : unit };
}

function showGallery(id, panels) {
  const traces = panels.flatMap((panel) => panel.traces), curves = traces.filter(({ labels }) => !labels.length);
  const models = MODELS.filter((model) => curves.some((source) => source.model === model));
  const names = [...new Set(curves.map(({ name }) => name))];
  const nameColour = (name) => GALLERY_COLOURS[names.indexOf(name) % GALLERY_COLOURS.length];
  const colourOf = ({ name, model }) => (model ? modelColour(model) : models.length ? SOFT : nameColour(name));
  const key = curves.some((source) => source.is_measured) ? [keyEntry("dots", models.length ? SOFT : INK, "measured")] : [];
  if (models.length) key.push(...models.map((model) => keyEntry("line", modelColour(model), model)));
  else if (names.length <= MOST_NAMED) key.push(...names.map((name) => keyEntry("line", nameColour(name), name || "the card")));
  else key.push(keyEntry("line", INK, "the card"));
  if (names.length > (models.length ? 1 : MOST_NAMED)) key.push(make("span", "point at a curve for its name"));
  if (curves.length < traces.length) key.push(...["good", "fair", "poor"].map((grade, k) => keyEntry("dots", GRADE_COLOURS[k], grade)));
  document.getElementById(id).classList.toggle("maps", curves.length < traces.length);
  fill(id, key, panels.map((panel) => galleryPanel(panel, colourOf)), "Nothing to plot.");
}

REPORT.galleries.forEach((views, k) => {
  const picker = document.querySelector(`#gallery${k} select`);
  const show = () => showGallery(`gallery${k}`, views[picker.selectedIndex]);
  picker.addEventListener("change", show);
  show();
});
