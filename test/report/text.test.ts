import { stripVTControlCharacters } from 'node:util';
import { describe, expect, test } from 'vitest';
import { plain, plainLine } from '../../src/report/sanitize.js';
import { formatFacts } from '../../src/report/text-facts.js';
import { formatError, formatLemmas, formatRefusals, formatReport } from '../../src/report/text.js';
import { example, finding, HOSTILE, hostile, overflow, picture, report, rowsAt, view } from './samples.js';

const text = (findings, changes) => formatReport(report(findings, changes), view);
const titles = (output) => output.match(/^\w+\[.*?\]/gm) ?? [];
const contract = { contract: 'c.json' };

describe('a finding', () => {
  const full = finding({ counterexample: example(), safeWhen: ['M >= 4'], advice: 'use a smaller block' });

  test('shows the line, the launch, the two blocks and what to do', () => {
    expect(text([full], { assumptions: ['M >= 0', 'first >= 0'] })).toMatchInlineSnapshot(`
      "kernel ring in ring.ttir, with no contract
        assuming M, first >= 0

      warning[single-wrap]: the block wraps twice
        --> ring.py:4:12
       4 |     tile = tl.load(src + rows)
         |            ^^^^^^^^^^^^^^^^^^^
        with M = 2, first = 1, stride = 8
            the kernel reads    triton-shared reads
              8  9 10 11          8  9 10 11
              0  1  2  3          0  1  2  3
              8  9 10 11          8  9 10 11
              0  1  2  3         16 17 18 19  <- differs
        safe when M >= 4
        help: use a smaller block
        launch: {"args":{"M":2,"first":1,"stride":8,"unused":7},"grid":[1]}
      "
    `);
  });

  test('has the same layout in colour', () => {
    const coloured = formatReport(report([full]), { ...view, color: true });
    expect(coloured).toContain('\u001b[');
    expect(stripVTControlCharacters(coloured)).toBe(text([full]));
  });

  test('falls back to the TTIR line', () => {
    const frame = ` 3 |   %tile = tt.load %src\n   |           ^^^^^^^\n`;
    expect(text([finding({ source: undefined })])).toContain(`--> ring.ttir:3\n${frame}`);
    expect(text([finding({ source: 'gone.py:9:1' })])).toContain(`--> gone.py:9:1 (ring.ttir:3)\n${frame}`);
  });

  test('points at the name when the column counts from 0', () => {
    expect(text([finding({ source: 'ring.py:4:19' })])).toContain(`\n   | ${' '.repeat(19)}^^^\n`);
  });

  test('names the program and the iteration only where they matter', () => {
    const counterexample = example({ programId: [0, 2, 0], iterations: [1], involves: ['M'] });
    expect(text([finding({ counterexample })])).toContain('  with M = 2, in program (0, 2), iteration 1\n');
  });

  test('says which window of a large block it shows, and stacks wide blocks', () => {
    const rows = (first) => [Array.from({ length: 8 }, (_, lane) => first + lane)];
    const frames = [{ iterations: [], expected: rows(2 ** 31), actual: rows(-(2 ** 31)) }];
    const counterexample = example({ picture: picture(frames, { block: [1, 1024], origin: [0, 16], fault: [0, 0] }) });
    const output = text([finding({ counterexample })]);
    expect(output).toContain('(lanes 16..23 of 1024)');
    expect(output).toMatch(/2147483655\n +triton-shared reads\n/);
  });

  test('leaves out the masked rows past the first, and the block of a crash', () => {
    const masked = Array(4).fill([null, null, null, null]);
    const frames = [{ iterations: [], expected: [...rowsAt([0]), ...masked.slice(1)], actual: masked }];
    const output = text([finding({ counterexample: example({ actual: null, picture: picture(frames) }) })]);
    expect(output).toMatch(/reads\n +0 +1 +2 +3\n +\. +\. +\. +\.\n +\(rows 0..1 and columns 0..3 of the 4x4 block/);
  });

  test('that is refuted at one op keeps its check from reading as proved', () => {
    expect(text([finding(), finding({ verdict: 'proved', severity: 'none' })])).toContain(
      'proved single-wrap (1 of 2)',
    );
  });

  test('marks the lanes outside a buffer', () => {
    const frames = [{ iterations: [], actual: rowsAt([0, 4, 8, 12]) }];
    const counterexample = example({ bufferSize: 10, actual: 12, picture: picture(frames) });
    const output = text([finding({ check: 'out-of-bounds', counterexample })]);
    expect(output.match(/\d+(?= +<- outside)/g)).toEqual(['11', '15']);
  });
});

describe('one cause gives one finding', () => {
  const effect = finding({ check: 'triton-shared-agrees', causedBy: 'single-wrap' });

  test('an effect is folded into its cause, which takes its severity', () => {
    const output = text([{ ...effect, severity: 'error' }, finding()]);
    expect(titles(output)).toEqual(['error[single-wrap]']);
    expect(output).toContain('also refutes triton-shared-agrees');
  });

  test('an effect stands alone where the policy silences its cause', () => {
    const output = text([effect, finding({ severity: 'none' })]);
    expect(titles(output)).toEqual(['warning[triton-shared-agrees]']);
    expect(output).toContain('the policy silences 1 finding');
  });

  test('repeats are counted, and the condition covers them all', () => {
    const repeats = [overflow(3, { safeWhen: ['M <= 9'] }), overflow(3, { line: 7, safeWhen: ['M <= 4', 'N <= 5'] })];
    const output = text(repeats, contract);
    expect(titles(output)).toHaveLength(1);
    expect(output).toContain('  safe while M <= 4 and N <= 5\n');
    expect(output).toContain('affects 2 ops');
    expect(text([...repeats, overflow(3)], contract)).toContain('(for 2 of the 3 ops)');
  });

  test('two buffers on one line, or two verdicts, stay apart', () => {
    const past = (buffer) => finding({ check: 'out-of-bounds', counterexample: example({ buffer }) });
    expect(titles(text([past('a'), past('b'), finding(), finding({ verdict: 'unknown' })]))).toHaveLength(4);
  });
});

describe('an audit with no contract', () => {
  const skipped = (check, changes) => finding({ check, verdict: 'skipped', severity: 'none', ...changes });
  const findings = [
    finding(),
    overflow(3, { safeWhen: ['M <= 8388608'], advice: 'widen rows' }),
    overflow(1, {}, 64),
    overflow(2, {}, 64),
    skipped('out-of-bounds', { needs: ['--size a=EXPR'] }),
    skipped('out-of-bounds', { needs: ['--size b=EXPR'] }),
    skipped('triton-shared-agrees', { message: 'triton-shared gathers' }),
    skipped('triton-shared-agrees', { message: 'triton-shared gathers' }),
    ...[1, 2].map((line) => finding({ check: 'mask-preserved', verdict: 'proved', severity: 'none', line })),
  ];

  test('gives the limits, the faults, the skipped checks and the totals', () => {
    expect(formatReport(report(findings), { ...view, summary: true })).toMatchInlineSnapshot(`
      "kernel ring in ring.ttir, with no contract

      warning[integer-overflow]: an offset wraps
        --> ring.py:3:12
       3 |     rows = first % M
        safe while M <= 8388608
        help: widen rows

      warning[integer-overflow]: 64-bit arithmetic wraps on huge values, at ring.py:1, ring.py:2 (--format json or html shows all)

      warning[single-wrap]: the block wraps twice
        --> ring.py:4:12
       4 |     tile = tl.load(src + rows)
         |            ^^^^^^^^^^^^^^^^^^^

        skipped out-of-bounds: give --size a=EXPR --size b=EXPR
        skipped triton-shared-agrees: triton-shared gathers
        proved mask-preserved (2)

      1 kernel in 1 file: 0 errors, 4 warnings (checks: 2 proved, 4 refuted, 0 unknown, 4 skipped)
      "
    `);
  });

  test('caps a long list of limits, which a contract does not', () => {
    const many = Array.from({ length: 20 }, (_, at) => overflow(at + 1));
    expect(titles(text(many))).toHaveLength(6);
    expect(text(many)).toMatch(/15 more limits, .*--format json/);
    expect(text(many, contract).match(/launch: /g)).toHaveLength(20);
  });
});

describe('the other formatters', () => {
  test('an error has a code frame, cut down to its place on a long line', () => {
    const readSource = () => `${'x '.repeat(5000)}%bad ${'y '.repeat(5000)}`;
    const place = { file: 'k.ttir', line: 1, column: 10001 };
    const [title, arrow, code, carets] = formatError({ reason: 'no', place }, { ...view, readSource }).split('\n');
    expect([title, arrow]).toEqual(['error: no', '  --> k.ttir:1:10001']);
    expect(code.length).toBeLessThan(160);
    expect(code.slice(carets.indexOf('^'), carets.length)).toBe('%bad');
    expect(formatError({ reason: 'no' }, view)).toBe('error: no\n');
  });

  test('a refusal shows its counterexample', () => {
    const refusal = { ...finding(), kernel: 'ring', message: 'it needs a guard', counterexample: example() };
    expect(formatRefusals('ring.ttir', [refusal], view)).toMatch(/^error: .*ring: it needs a guard\n[^]*<- differs/);
  });

  test('lemmas are listed and counted', () => {
    const results = ['proved', 'vacuous'].map((verdict, at) => ({ name: `l${at}`, statement: 'a = a', verdict }));
    expect(formatLemmas(results, view)).toBe('proved   l0  a = a\nvacuous  l1  a = a\n\n1 of 2 lemmas proved\n');
  });

  test('a derivation deeper than the call stack is printed', () => {
    const [kernel] = hostile('x').facts;
    let step = { fact: 'leaf', premises: [] };
    for (let depth = 0; depth < 20000; depth++) step = { ...kernel.values[0].why[0], premises: [step] };
    kernel.values[0].why = [step];
    expect(formatFacts({ version: 1, kernels: [kernel] }, view)).toContain('[20000] leaf  (from the kernel)');
  });
});

describe('hostile names', () => {
  test('neither command the terminal nor forge a line', () => {
    const { report, facts, view } = hostile();
    const refusal = { ...report.kernels[0].findings[0], kernel: HOSTILE };
    const output = [
      formatReport(report, view),
      formatFacts({ version: 1, kernels: facts }, view),
      formatRefusals(HOSTILE, [refusal], view),
      formatError({ reason: HOSTILE, place: { file: HOSTILE, line: 1 } }, view),
      formatLemmas([{ name: HOSTILE, statement: HOSTILE, verdict: 'proved' }], view),
    ].join('');
    expect(output.replaceAll('\n', '')).not.toMatch(/[\p{Cc}\p{Cf}]/u);
    expect(output).not.toMatch(/^error\[forged/m);
    expect(JSON.parse(/launch: (.*)/.exec(output)[1])).toEqual(refusal.counterexample.launch);
  });

  test('ordinary text is left alone', () => {
    expect(plain('größe\t= 大小 😀\n')).toBe('größe\t= 大小 😀\n');
    expect(plainLine('a\r\nb\u{e0041}')).toBe('a\\u000d\\u000ab\\udb40\\udc41');
  });
});
