// The plots over bias and over size.

const MOST_CURVES = 60, DOUBT = "#aab4be";
const CAPITALISED = { vgs: "Vgs", vds: "Vds" };

function figuresOf(device) {
  return [
    { name: "Fit error", unit: "%", value: device.error },
    { name: "fT", unit: "Hz", value: device.ft },
    { name: "fmax", unit: "Hz", value: device.fmax },
    { name: "Drain current", unit: "A", value: device.current },
  ].filter((figure) => array(figure.value).some(Number.isFinite));
}

function rampColor(share) {
  const place = (share || 0) * (RAMP.length - 1), k = Math.min(Math.floor(place), RAMP.length - 2);
  const channel = (color, c) => parseInt(color.slice(1 + 2 * c, 3 + 2 * c), 16);
  return `rgb(${count(3).map((c) => Math.round(channel(RAMP[k], c) * (k + 1 - place) + channel(RAMP[k + 1], c) * (place - k)))})`;
}

function rampKey(name, levels) {
  const entry = make("span"), ramp = make("i", "", "ramp");
  ramp.style.background = `linear-gradient(to right, ${RAMP})`;
  entry.append(`${name} ${volts(levels[0])}`, ...(levels.length > 1 ? [ramp, volts(levels.at(-1))] : []));
  return entry;
}

function showBias({ device, bias, along }) {
  const other = along === "vgs" ? "vds" : "vgs", levels = distinct(device[other]);
  const all = count(device.vgs.length).sort((a, b) => device[along][a] - device[along][b]);
  const colorAt = (level) => rampColor((level - levels[0]) / (levels.at(-1) - levels[0]));
  const texts = count(all.length).map((k) => biasText(device, k));
  const panel = ({ name, unit, value, determined }) => {
    const through = (style, color, biases, more) =>
      trace(style, color, biases.map((k) => device[along][k]), biases.map((k) => atBias(value, k)), {
        text: biases.map((k) => texts[k]), customdata: biases, ...more,
      });
    const curve = (level) => {
      const biases = all.filter((k) => device[other][k] === level), color = colorAt(level);
      const line = { color, width: 1.2 }, marker = { color, size: biases.length > 1 ? 4 : 6 };
      return through("dots", color, biases, { mode: all.length < 100 || biases.length < 3 ? "lines+markers" : "lines", line, marker });
    };
    const curves = levels.length > MOST_CURVES ? [through("dots", all.map((k) => colorAt(device[other][k])), all)] : levels.map(curve);
    const isSure = (k) => !determined || atBias(determined, k), sure = all.filter(isSure);
    const doubts = through("dots", DOUBT, all.filter((k) => !isSure(k)));
    // A few wild values that the data do not determine must not set the scale.
    const range = padded([...[...sure, bias].map((k) => atBias(value, k)), ...central(array(value), 0.02)], 0.02);
    const traces = [...curves, doubts, through("ring", RED, [bias])];
    return { ...quantity(name, unit, traces, titled(`${CAPITALISED[along]} (V)`), range), onClick: (k) => pick({ bias: k }) };
  };
  const varying = device.elements.filter((element) => distinct(array(element.value)).length > 1);
  const key = [rampKey(CAPITALISED[other], levels), keyEntry("ring", RED, "picked bias"), keyEntry("dots", DOUBT, "undetermined")];
  fill("bias", key, all.length > 1 ? [...figuresOf(device), ...varying].map(panel) : [], "This device has one bias.");
}

function showSize({ device: picked, bias }) {
  const [vgs, vds] = [picked.vgs[bias], picked.vds[bias]];
  const measured = DEVICES.map((device) => ({ device, bias: nearestBias(device, vgs, vds) }))
    .filter((own) => gap(own.device, own.bias, vgs, vds) < 1e-5);
  const panel = ({ name, unit }) => {
    const through = (style, color, members, field) => {
      const values = members.map(({ device, bias }) => {
        const found = [...figuresOf(device), ...device.elements].find((element) => element.name === name)?.[field];
        return found ? atBias(found, bias) : NaN;
      });
      return trace(style, color, members.map(({ device }) => 1e6 * device.fingers * device.fingerWidth), values, {
        text: members.map(({ device }) => `${device.fingers} \u00d7 ${engineering(device.fingerWidth, "m")}`),
        customdata: members.map(({ device }) => DEVICES.indexOf(device)),
      });
    };
    const traces = [
      { ...through("dots", PAIRS[0][0], measured, "value"), marker: { color: PAIRS[0][0], size: 9 } },
      { ...through("cross", PAIRS[0][1], measured, "law"), marker: { symbol: "x-thin", size: 6, line: { color: PAIRS[0][1], width: 1.4 } } },
      through("ring", RED, measured.filter(({ device }) => device === picked), "value"),
    ];
    const range = padded([0, ...traces.flatMap((t) => t.y)], 0);
    return { ...quantity(name, unit, traces, { ...titled("total width (um)"), rangemode: "tozero" }, range), onClick: pickDevice };
  };
  const key = [keyEntry("dots", PAIRS[0][0], "device"), keyEntry("cross", PAIRS[0][1], "scaling rule"), keyEntry("ring", RED, "picked device")];
  fill("size", key, [...figuresOf(picked), ...picked.elements].map(panel));
}
