/** Whole numbers below a bound, from a xorshift generator. */
export function randomSource(seed) {
  let state = Math.imul(seed + 1, 0x9e3779b1) || 1;
  const below = (bound) => {
    state ^= state << 13;
    state ^= state >>> 17;
    state ^= state << 5;
    return Math.floor(((state >>> 0) / 2 ** 32) * bound);
  };
  return { below, pick: (items) => items[below(items.length)] };
}

const EDGE_NUMBERS = '0 1 -1 2 3 7 64 255 2147483647 -2147483648 4294967296 9223372036854775807 1e999 0.5 0x7FC00000'
  .split(' ')
  .concat('9'.repeat(40));
const STRAY_TEXT = [...'"\\%#@^!$(){}[]<>,:;=-.*/\n\r\t\0\x1bé\u202e\ud800', '__proto__', 'constructor', '//', '/*'];
const TOKEN = /"[^"\n]*"|[%#@^!$]?[\w.]+|\S/g;

const splice = (text, at, length, added) => text.slice(0, at) + added + text.slice(at + length);

/** Replaces one match of a pattern by what `choose` makes of all the matches. */
function replaceOne(text, pattern, { pick }, choose) {
  const matches = [...text.matchAll(pattern)];
  if (matches.length === 0) return text;
  const { 0: old, index } = pick(matches);
  return splice(text, index, old.length, choose(old, matches));
}

function editLines(text, { below }, edit) {
  const lines = text.split('\n');
  edit(lines, below(lines.length), below(lines.length));
  return lines.join('\n');
}

/** These know no grammar, and mostly break it. */
export const BLIND_MUTATIONS = [
  (text, { below }) => text.slice(0, below(text.length)),
  (text, { below }) => splice(text, below(text.length), 1 + below(8), ''),
  (text, { below, pick }) => splice(text, below(text.length), below(2), pick(STRAY_TEXT)),
  (text, { below, pick }) => splice(text, below(text.length), 0, pick(STRAY_TEXT).repeat(below(3000))),
  (text, random) => replaceOne(text, TOKEN, random, () => ''),
  (text, random) => replaceOne(text, TOKEN, random, (old) => `${old} ${old}`),
  (text, random) => replaceOne(text, TOKEN, random, (_, all) => random.pick(all)[0]),
  (text, random) => replaceOne(text, /\b[a-zA-Z_]\w*/g, random, (_, all) => random.pick(all)[0]),
  (text, random) => replaceOne(text, /\b[a-zA-Z_]\w*/g, random, () => random.pick(['__proto__', 'toString'])),
  (text, random) => replaceOne(text, /-?\d+/g, random, () => random.pick(EDGE_NUMBERS)),
  (text, random) => editLines(text, random, (lines, at) => lines.splice(at, 1)),
  (text, random) => editLines(text, random, (lines, at, to) => lines.splice(to, 0, lines[at])),
  (text, random) => editLines(text, random, (lines, at, to) => lines.splice(to, 0, ...lines.splice(at, 1))),
];

const swapAmong = (spellings) => {
  const choices = spellings.split(' ');
  const pattern = new RegExp(`\\b(?:${choices.join('|')})\\b`, 'g');
  return (text, random) => replaceOne(text, pattern, random, () => random.pick(choices));
};

/** These tend to leave a valid kernel that means something else, so that the later stages see it. */
export const TTIR_MUTATIONS = [
  swapAmong('addi subi muli divsi remsi divui remui andi ori xori shli shrsi shrui minsi maxsi minui ceildivsi'),
  swapAmong('slt sle sgt sge ult ule ugt uge eq ne'),
  (text, random) =>
    replaceOne(text, /(?<=dense<|constant |divisibility = )-?\d+(?=[> ])/g, random, () => random.pick(EDGE_NUMBERS)),
  (text, random) => replaceOne(text, /%\w+(?=[, ][^=\n]*$)/gm, random, (_, all) => random.pick(all)[0]),
  (text, random) => replaceOne(text, /%\w+, %\w+/g, random, (pair) => pair.split(', ').reverse().join(', ')),
  (text, random) => replaceOne(text, /%\w+, %\w+/g, random, (pair) => pair.replace(/(.*), .*/, '$1, $1')),
  (text, { pick }) => text.replaceAll('f32', pick(['f16', 'bf16', 'f64', 'f8E5M2', 'i8', 'i1', 'i64'])),
  (text, { pick }) => {
    const size = pick([...text.matchAll(/(?<=[<x])\d+(?=x)/g)])?.[0] ?? '4';
    return text.replace(new RegExp(`(?<=[<x]|end = )${size}(?=[x ])`, 'g'), pick(['1', '2', '3', '256']));
  },
];

export const CONTRACT_MUTATIONS = [
  (text, random) =>
    replaceOne(text, /<=|>=|==|\*/g, random, () => random.pick('< == != + - * // % ** and or'.split(' '))),
  (text, random) =>
    replaceOne(text, /\b[MNK]\b/g, random, (name) => random.pick([`-${name}`, `min(${name}, 0)`, 'grid_x'])),
];
