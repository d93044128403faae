// Small mistakes that a compiler could make, planted in lowered text.
import { Choices } from '../whole/generated/choices.js';

const SWAPS = [
  ['addi', 'subi', 'muli'],
  ['minsi', 'maxsi', 'minui'],
  ['andi', 'ori', 'xori'],
  ['divsi', 'remsi', 'divui', 'remui'],
  ['extsi', 'extui'],
  ['index_cast', 'index_castui'],
  ['shli', 'shrui', 'shrsi'],
  ['slt', 'sle', 'sgt', 'sge', 'ult'],
  ['eq', 'ne'],
  ['olt', 'ole', 'ogt'],
  ['addf', 'subf', 'mulf', 'divf'],
  ['maxnumf', 'minnumf'],
  ['exp', 'exp2'],
  ['add', 'sub', 'mul'],
  ['d0', 'd1'],
];

const NAME = /%[\w.$-]+/g;
const replaced = (line, { index, 0: old }, text) => line.slice(0, index) + text + line.slice(index + old.length);
const usesIn = (line) => [...line.matchAll(NAME)].filter(({ index }) => index > line.indexOf(' = '));

/** Each gives the new lines, or nothing where it does not apply to the line. */
const KINDS = {
  'another op': (lines, at, choose) => {
    const words = [...lines[at].matchAll(/(?<![%\w])[a-z_]+\d?\b/g)].filter(([word]) => SWAPS.flat().includes(word));
    if (words.length === 0) return;
    const word = choose.of(...words);
    const others = SWAPS.find((group) => group.includes(word[0])).filter((other) => other !== word[0]);
    return lines.with(at, replaced(lines[at], word, choose.of(...others)));
  },
  'another constant': (lines, at, choose) => {
    const number = /(?<=constant )-?\d+(?= : i)|(?<=constant )-?\d(?=\.)/.exec(lines[at]);
    const change = choose.of(
      (x) => x + 1n,
      (x) => x - 1n,
      (x) => 2n * x + 2n,
    );
    return number && lines.with(at, replaced(lines[at], number, String(change(BigInt(number[0])))));
  },
  'swapped operands': (lines, at, choose) => {
    const uses = usesIn(lines[at]);
    if (uses.length < 2) return;
    const first = choose.below(uses.length - 1);
    const [a, b] = uses.slice(first);
    return lines.with(at, replaced(replaced(lines[at], b, a[0]), a, b[0]));
  },
  'another value': (lines, at, choose) => {
    const [uses, earlier] = [
      usesIn(lines[at]),
      lines
        .slice(Math.max(0, at - 25), at)
        .join(' ')
        .match(NAME),
    ];
    return uses.length > 0 && earlier && lines.with(at, replaced(lines[at], choose.of(...uses), choose.of(...earlier)));
  },
  'a lost guard': (lines, at) => {
    const test = /^(\s*%\S+ = )arith\.(?:cmpi|andi .* : i1$|ori .* : i1$)/.exec(lines[at]);
    return test && lines.with(at, `${test[1]}arith.constant true`);
  },
  'a lost write': (lines, at) => isWrite(lines[at]) && lines.toSpliced(at, 1),
  'a repeated write': (lines, at) =>
    /atomic_rmw/.test(lines[at]) && lines.toSpliced(at, 0, lines[at].replace(/%\S+ =/, '%again =')),
  'a late write': (lines, at, choose) =>
    isWrite(lines[at]) && lines.toSpliced(at, 1).toSpliced(at + choose.between(1, 6), 0, lines[at]),
};

const isWrite = (line) => /^\s*(?:memref\.(?:store|copy)|linalg\.(?:copy|fill)|func\.call) /.test(line);

/** Undefined if the seed picks a kind of slip that no line is open to. */
export function withSlip(mlir: string, seed: number): { mlir: string; what: string } | undefined {
  let state = seed;
  const tape = Array.from({ length: 400 }, () => (state = (Math.imul(state + 1, 1_103_515_245) + 12_345) >>> 0) >>> 9);
  const [choose, lines] = [new Choices(tape), mlir.split('\n')];
  const [kind, plant] = choose.of(...Object.entries(KINDS));
  for (let tries = 0; tries < 60; tries++) {
    const at = choose.below(lines.length);
    const changed = !/^\s*(?:\/\/|func\.func|\^bb)/.test(lines[at]) && plant(lines, at, choose);
    if (changed && changed.join('\n') !== mlir) return { mlir: changed.join('\n'), what: `${kind} in line ${at + 1}` };
  }
}
