// The values at the picked bias: on the schematic, and in the tables.

const DEVICES = REPORT.devices.map((device) => ({ ...device, vgs: array(device.vgs), vds: array(device.vds) }));
const biasText = (device, bias) => `vgs = ${volts(device.vgs[bias])}, vds = ${volts(device.vds[bias])}`;
const gap = (device, bias, vgs, vds) => Math.hypot(device.vgs[bias] - vgs, device.vds[bias] - vds) || 0;
const nearestBias = (device, vgs, vds) => nearest(count(device.vgs.length), (k) => gap(device, k, vgs, vds));

function fillTable(id, rows, classOf = () => "") {
  const built = rows.map((cells) => {
    const row = make("tr", "", classOf(cells));
    if (cells.length === 1) {
      row.append(Object.assign(make("th", cells[0], "group"), { colSpan: 7 }));
      return row;
    }
    row.append(...cells.map((cell) => make("td", cell)));
    return row;
  });
  document.querySelector(`#${id} tbody`).replaceChildren(...built);
}

// The same cells as rfmodel.cards.fitted.summary.value_rows gives.
function valueRow(element, bias) {
  const { name, unit } = element, total = atBias(element.uncertainty, bias), all = distinct(array(element.value));
  const [[cause]] = causesOf(element, bias).sort((a, b) => b[1] - a[1]);
  return [
    name,
    engineering(atBias(element.value, bias), unit),
    total > 0 ? engineering(total, unit, 2) : "-",
    total > 0 && Number.isFinite(total) ? cause : "",
    engineering(atBias(element.direct, bias), unit),
    all.length > 1 ? `${engineering(all[0], unit, 3)} to ${engineering(all.at(-1), unit, 3)}` : "",
    total === 0 ? "fixed" : atBias(element.determined, bias) ? "" : "undetermined",
  ];
}

function showValues({ device, bias }) {
  const rows = device.elements.map((element) => valueRow(element, bias));
  const groups = [...new Set(device.elements.map(({ group }) => group))];
  const members = (group) => rows.filter((_, k) => device.elements[k].group === group);
  const grouped = groups.flatMap((group) => [...(group ? [[group]] : []), ...members(group)]);
  fillTable("values", grouped, (cells) => (cells.length > 1 ? cells.at(-1) : ""));
  const isStated = Number.isFinite(device.vgs[bias] + device.vds[bias]);
  document.querySelector("#values caption").textContent = device.label + (isStated ? `, at ${biasText(device, bias)}` : "");
  for (const label of document.querySelectorAll("#schematic [data-parameter]")) {
    const row = rows.find(([name]) => name === label.dataset.parameter), unsure = row?.at(-1) === "undetermined";
    label.textContent = row ? row[1] + (unsure ? " ?" : "") : "0";
    label.classList.toggle("undetermined", unsure);
  }
  document.querySelectorAll(".figures").forEach((table, k) => (table.hidden = DEVICES[k] !== device));
  const gain = atBias(device.gain, bias), gainDoubt = atBias(device.gainDoubt, bias);
  const doubt = (value, text) => (Number.isFinite(value) ? ` \u00b1\u00a0${text.replace(" ", "\u00a0")}` : "");
  const hertz = (key) => {
    const own = atBias(device[`${key}Doubt`], bias);
    return engineering(atBias(device[key], bias), "Hz", 3) + doubt(own, engineering(own, "Hz", 2));
  };
  fillTable("merit", [
    ["fT", hertz("ft")],
    ["fmax", hertz("fmax")],
    [`maximum gain${device.gainFrequency ? ` at ${engineering(device.gainFrequency, "Hz", 3)}` : ""}`, Number.isFinite(gain) ? `${gain.toFixed(1)}${doubt(gainDoubt, gainDoubt.toFixed(2))} dB` : "-"],
  ]);
  const current = atBias(device.current, bias);
  const facts = [];
  if (Number.isFinite(current)) facts.push(`Id ${engineering(current, "A", 3)}`);
  if (device.hasS) facts.push(`fit error ${atBias(device.error, bias).toFixed(2)} %`);
  document.getElementById("picked").textContent = facts.join(" \u00b7 ");
}
