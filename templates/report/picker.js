// What is picked, and the controls that change it.

const SECTIONS = {
  circuit: showValues, budget: showBudget, smith: showSmith, admittance: showAdmittance, output: showOutput, noise: showNoise,
  raw: showRaw, direct: showDirect, bias: showBias, size: showSize,
};
const PORT_PAIRS = REPORT.ports.flatMap((_, a) => count(REPORT.ports.length).slice(a + 1).map((b) => [a, b]));
const control = (name) => document.getElementById(`pick-${name}`);
const place = ([device, bias]) => ({ device: DEVICES[device], bias });
const hasMore = (key) => distinct(DEVICES[REPORT.start[0]][key]).length > 1;
const VIEW = { ...place(REPORT.start), ports: PORT_PAIRS[0], along: hasMore("vds") && !hasMore("vgs") ? "vds" : "vgs" };

function offer(name, texts, chosen) {
  control(name).replaceChildren(...texts.map((text) => make("option", text)));
  control(name).selectedIndex = chosen;
  control(name).parentNode.hidden = texts.length < (name in CAPITALISED ? 1 : 2);
}

function pick(changes) {
  const { device, bias } = Object.assign(VIEW, changes);
  VIEW.measurements = device.measurements.filter((m) => m.bias === bias).map(unpacked);
  offer("device", DEVICES.map(({ label }) => label), DEVICES.indexOf(device));
  offer("ports", PORT_PAIRS.map((pair) => pair.map((k) => REPORT.ports[k]).join(", ")), PORT_PAIRS.indexOf(VIEW.ports));
  for (const key of ["vgs", "vds"]) {
    const levels = distinct(device[key]);
    offer(key, levels.map(volts), levels.indexOf(device[key][bias]));
  }
  for (const [id, show] of Object.entries(SECTIONS)) if (document.getElementById(id)) show(VIEW);
}

function pickDevice(index) {
  const { device, bias } = VIEW;
  pick({ device: DEVICES[index], bias: nearestBias(DEVICES[index], device.vgs[bias], device.vds[bias]) });
}

// The biases need not form a grid, so the other voltage moves to the nearest one that was measured with this one.
function pickVoltage(key, index) {
  const { device, bias } = VIEW, level = distinct(device[key])[index];
  const candidates = count(device[key].length).filter((k) => device[key][k] === level);
  pick({ bias: nearest(candidates, (k) => gap(device, k, device.vgs[bias], device.vds[bias])) });
}

const CHOICES = {
  device: pickDevice,
  vgs: (index) => pickVoltage("vgs", index),
  vds: (index) => pickVoltage("vds", index),
  ports: (index) => pick({ ports: PORT_PAIRS[index] }),
  axis: (index) => pick({ along: Object.keys(CAPITALISED)[index] }),
};
for (const [name, choose] of Object.entries(CHOICES)) {
  control(name)?.addEventListener("change", (event) => choose(event.target.selectedIndex));
}
for (const name of ["start", "worst"]) {
  control(name).addEventListener("click", () => pick(place(REPORT[name])));
  control(name).hidden = DEVICES.length === 1 && VIEW.device.vgs.length === 1;
}
if (control("axis")) control("axis").value = VIEW.along;
document.getElementById("picker").hidden = control("start").hidden && PORT_PAIRS.length === 1;
pick({});
