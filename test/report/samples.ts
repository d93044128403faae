// Small reports for the formatters' tests.

const PYTHON = ['@triton.jit', 'def ring(src, M):', '    rows = first % M', '    tile = tl.load(src + rows)', ''];
const TTIR = ['tt.func @ring() {', '  %rows = arith.remsi %first, %M : i32', '  %tile = tt.load %src loc(#loc2)', '}'];
const files = { 'ring.py': PYTHON.join('\n'), 'ring.ttir': TTIR.join('\n') };

export const view = { color: false, summary: false, readSource: (file) => files[file] };

export const rowsAt = (starts) => starts.map((start) => [0, 1, 2, 3].map((column) => start + column));

export const example = (changes = {}) => ({
  launch: { args: { M: 2, first: 1, stride: 8, unused: 7 }, grid: [1] },
  programId: [0, 0, 0],
  iterations: [],
  lane: [3, 0],
  expected: 0,
  actual: 16,
  involves: ['M', 'first', 'stride'],
  buffer: 'src',
  picture: picture([{ iterations: [], expected: rowsAt([8, 0, 8, 0]), actual: rowsAt([8, 0, 8, 16]) }]),
  ...changes,
});

export const picture = (frames, changes = {}) => ({
  labels: { expected: 'the kernel reads', actual: 'triton-shared reads' },
  block: [4, 4],
  origin: [0, 0],
  fault: [3, 0],
  frames,
  ...changes,
});

export const finding = (changes = {}) => ({
  check: 'single-wrap',
  verdict: 'refuted',
  severity: 'warning',
  line: 3,
  op: 'tt.load',
  source: 'ring.py:4:12',
  message: 'the block wraps twice',
  ...changes,
});

export const overflow = (line, changes = {}, width = 32) =>
  finding({
    check: 'integer-overflow',
    message: 'an offset wraps',
    wraps: { op: 'arith.muli', value: '%rows', width, line, source: `ring.py:${line}:12` },
    counterexample: example({ picture: undefined, expected: 2 ** 31, actual: -(2 ** 31) }),
    ...changes,
  });

export const report = (findings, changes = {}) => ({
  version: 1,
  kernels: [{ file: 'ring.ttir', name: 'ring', assumptions: [], accesses: [], findings, ...changes }],
});

export const HOSTILE = `</script></style></title>"'><img src=x onerror=alert(1)>\u001b[2J\u009b\u202e\nerror[forged]`;

/** A report and its facts, with hostile text wherever a kernel or a contract can put any. */
export function hostile(text = HOSTILE) {
  const at = { line: 1, source: `${text}:1:1` };
  const counterexample = example({
    launch: { args: { [text]: text } },
    involves: [text],
    buffer: text,
    loaded: [{ buffer: text, index: 0, value: 1 }],
    picture: { ...example().picture, labels: { expected: text, actual: text } },
  });
  const findings = [
    finding({ ...at, message: text, advice: text, safeWhen: [text], counterexample }),
    finding({ check: 'data-race', verdict: 'skipped', severity: 'none', message: text, needs: [text] }),
    finding({ check: 'mask-preserved', verdict: 'skipped', severity: 'none', message: text }),
  ];
  const accesses = [{ ...at, op: text, lowering: 'split', guarded: true }];
  const rule = { name: text, place: text, sentence: text, lemma: text };
  const value = {
    ...at,
    name: text,
    type: text,
    kind: 'pointer',
    base: text,
    offset: text,
    dimensions: [{ size: 4, stride: text, terms: [{ stride: text, function: text, modulus: text }] }],
    assumes: [text],
    why: [{ fact: text, rule, absent: [text], premises: [{ fact: text, premises: [] }] }],
  };
  return {
    report: report(findings, { file: text, name: text, contract: text, assumptions: [text], accesses }),
    facts: [{ file: text, name: text, values: [value] }],
    view: { ...view, readSource: () => text },
  };
}
