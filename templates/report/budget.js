// The uncertainty budget at the picked bias.

const CAUSE_COLOURS = {
  scatter: "#9aa5b1", circuit: "#1f2933", directivity: "#12406e", match: "#74aee3", tracking: "#277f8e",
  phase: "#5fb884", contact: "#d9610a", placement: "#c9a227", open: "#7b3fa0",
};

const causesOf = (element, bias) => Object.entries(element.budget).map(([cause, part]) => [cause, atBias(part, bias)]);

function showBudget({ device, bias }) {
  const totalOf = (element) => atBias(element.uncertainty, bias);
  const elements = device.elements.filter((e) => totalOf(e) > 0 && Number.isFinite(totalOf(e))).reverse();
  const causes = Object.keys(elements[0]?.budget ?? {}), y = count(elements.length);
  const bars = (x, color, name) => ({ type: "bar", orientation: "h", x, y, marker: { color }, hovertemplate: `%{x:.3~g} % ${name}<extra></extra>` });
  const shares = causes.map((cause) =>
    bars(elements.map((e) => 100 * (atBias(e.budget[cause], bias) / totalOf(e)) ** 2), CAUSE_COLOURS[cause], cause));
  const relative = elements.map((e) => Math.min((100 * totalOf(e)) / Math.abs(atBias(e.value, bias)), 100));
  const yaxis = axis({ tickvals: y, ticktext: elements.map((e) => e.name), automargin: true, showgrid: false, zeroline: false });
  const panels = [
    { title: "Uncertainty", remark: "% of the value", traces: [bars(relative, SOFT, "")], layout: { xaxis: axis({ type: "log", dtick: 1, range: [-1, 2.05] }), yaxis } },
    { title: "Causes", remark: "% of the variance", traces: shares, layout: { barmode: "stack", xaxis: axis({ range: [0, 100] }), yaxis: { ...yaxis } } },
  ];
  document.getElementById("budget").style.setProperty("--rows", elements.length);
  fill("budget", causes.map((cause) => keyEntry("dots", CAUSE_COLOURS[cause], cause)), elements.length ? panels : []);
}
