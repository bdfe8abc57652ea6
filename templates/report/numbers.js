// The packed data, and arithmetic on it.

const REPORT = JSON.parse(document.getElementById("index").textContent);
const NUMBERS = (() => {
  const text = atob(document.getElementById("numbers").textContent);
  const bytes = new Uint8Array(text.length);
  for (let k = 0; k < text.length; k++) bytes[k] = text.charCodeAt(k);
  return new Float32Array(bytes.buffer);
})();

const array = ([start, length]) => Array.from(NUMBERS.subarray(start, start + length));
// What does not depend on bias is stored once.
const atBias = ([start, length], bias) => NUMBERS[start + (length > 1 ? bias : 0)];
const count = (n) => Array.from({ length: n }, (_, k) => k);
const ascending = (values) => values.filter(Number.isFinite).sort((a, b) => a - b);
const distinct = (values) => ascending([...new Set(values)]);
const volts = (value) => `${Number(value.toPrecision(6))} V`;

function nearest(candidates, distance) {
  return candidates.reduce((best, candidate) => (distance(candidate) < distance(best) ? candidate : best));
}

// The values without this share of them at either end.
function central(values, share) {
  const sorted = ascending(values), cut = Math.floor(share * sorted.length);
  return sorted.slice(cut, sorted.length - cut);
}

// The same text as rfmodel.units.engineering gives.
const TAKE_A_PREFIX = ["ohm", "F", "H", "S", "s", "V", "A", "m", "Hz", "F/m", "V/K"];
function engineering(value, unit, digits = 4) {
  if (!Number.isFinite(value)) return "-";
  const rounded = Number(value.toPrecision(digits)), size = Math.abs(rounded);
  if (!TAKE_A_PREFIX.includes(unit) || size <= 1e-21 || size >= 1e15) return `${general(rounded, digits)} ${unit}`.trim();
  const [factor, prefix] = prefixFor(rounded);
  return `${Number((rounded / factor).toPrecision(digits))} ${prefix}${unit}`;
}

// As Python's format "g".
function general(value, digits) {
  const isPlain = value === 0 || (Math.abs(value) >= 1e-4 && Math.abs(value) < 10 ** digits);
  return isPlain ? `${value}` : value.toExponential().replace(/e([-+])(\d)$/, "e$10$2");
}

function prefixFor(value) {
  const step = value ? Math.min(Math.max(Math.floor(Math.log10(Math.abs(value)) / 3 + 1e-12), -6), 4) : 0;
  return [10 ** (3 * step), ["a", "f", "p", "n", "u", "m", "", "k", "M", "G", "T"][step + 6]];
}

// A complex number is [real, imaginary], and a network is one matrix of them for each frequency.
const times = ([a, b], [c, d]) => [a * c - b * d, a * d + b * c];
const magnitude = (z) => Math.hypot(...z);

function complexArray(reference) {
  const flat = array(reference);
  return count(flat.length / 2).map((k) => [flat[2 * k], flat[2 * k + 1]]);
}

function network(reference) {
  const flat = complexArray(reference), n = REPORT.ports.length;
  return count(flat.length / n / n).map((k) => count(n).map((i) => flat.slice((k * n + i) * n, (k * n + i + 1) * n)));
}

// Solves (I + S) Y = (I - S) / 50 by Gauss-Jordan elimination.
function admittance(s) {
  const n = s.length;
  const rows = s.map((row, i) => [
    ...row.map(([re, im], j) => [(i === j) + re, im]),
    ...row.map(([re, im], j) => [((i === j) - re) / 50, -im / 50]),
  ]);
  for (const k of count(n)) {
    const pivot = nearest(count(n).slice(k), (i) => -magnitude(rows[i][k]));
    [rows[k], rows[pivot]] = [rows[pivot], rows[k]];
    const [re, im] = rows[k][k], square = re * re + im * im;
    rows[k] = rows[k].map((z) => times(z, [re / square, -im / square]));
    for (const i of count(n).filter((i) => i !== k)) {
      const shares = rows[k].map((z) => times(z, rows[i][k]));
      rows[i] = rows[i].map((z, j) => [z[0] - shares[j][0], z[1] - shares[j][1]]);
    }
  }
  return rows.map((row) => row.slice(n));
}

