// A card's own plots, which come ready made. Each section has its own picker.

const GALLERY_COLOURS = [...RAMP, "#d9610a", "#7b3fa0", "#c9a227", "#d98cb3", "#3e4c59", "#74aee3"];

function galleryPanel({ title, unit, x_title: xTitle, traces, logarithmic: axes }) {
  const names = [...new Set(traces.map(({ name }) => name))];
  const drawn = traces.map(({ x, y, name, is_measured: isMeasured }) => {
    const colour = GALLERY_COLOURS[names.indexOf(name) % GALLERY_COLOURS.length], xs = [...array(x)];
    return trace(isMeasured ? "dots" : "line", colour, xs, [...array(y)], { text: xs.map((at) => `${Number(at.toPrecision(3))}, ${name}`) });
  });
  const logarithmicX = axes.includes("x") ? { type: "log", exponentformat: "SI", dtick: 1 } : {};
  const panel = quantity(title, axes.includes("y") ? "" : unit, drawn, { ...titled(xTitle), ...logarithmicX });
  if (axes.includes("y")) Object.assign(panel.layout.yaxis, { type: "log" });
  return { ...panel, remark: axes.includes("y") ? unit : panel.remark };
}

REPORT.galleries.forEach((views, k) => {
  const picker = document.querySelector(`#gallery${k} select`);
  const key = () => [keyEntry("dots", INK, "measured"), keyEntry("line", INK, "the card"), make("span", "point at a curve for its name")];
  const show = () => fill(`gallery${k}`, key(), views[picker.selectedIndex].map(galleryPanel));
  picker.addEventListener("change", show);
  show();
});
