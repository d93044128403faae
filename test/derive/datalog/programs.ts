import fc from 'fast-check';
import { compileProgram } from '../../../src/derive/datalog/engine.js';

export const compile = (text, others = {}) =>
  compileProgram('main.dl', (path) => ({ 'main.dl': text, ...others })[path]);

export const factsOf = (relations) => new Map(Object.entries(relations));

export const term = (tag, ...args) => ({ tag, args });

/** Uses every construct of the subset, in the positions that the translation treats differently. */
export const everything = compile(
  String.raw`
.include "parts/schema.dl"

.decl path(from: Node, to: Node)
path(x, y) :- edge(x, y).
path(x, z) :- path(x, y), path(y, z).

.decl node(n: Node)
node(x) :- edge(x, _).
node(y) :- edge(_, y).
node("a, (b)\t\"c\"").

.decl apart(x: Node, y: Node)
apart(x, y) :- node(x), node(y), !path(x, y), x != y.

.decl sink(n: Node)
sink(x) :- !edge(x, _), node(x).

.decl square(a: Node, d: Node)
square(a, d) :- edge(a, b), edge(c, d), edge(b, c), weight(d, _), !marked(b), path(d, a).

.decl depth(n: Node, steps: number)
depth(x, 0) :- marked(x).
depth(y, n + 1) :- depth(x, n), edge(x, y), n < 3.

.decl next(x: Node, y: Node)
next(x, y) :- weight(x, n), weight(y, n + 1).
next(x, y) :- weight(y, m - n), weight(x, n), depth(x, m), !weight(x, -n).

.decl gap(x: Node, size: number)
gap(x, d) :- d = n - (m - -1), edge(x, y), weight(x, n), weight(y, m), d >= -2, d <= 2000000000, n > m.
gap(x, d) :- weight(x, n), n = 2147483647, n + 1 = d.

.decl shape(n: Node, form: Shape)
shape(x, $Empty()) :- sink(x).
shape(x, $Leaf(x, n)) :- weight(x, n).
shape(x, $Pair($Leaf(y, n + 1), $Empty())) :- edge(x, y), weight(y, n).
shape(x, s) :- marked(x), s = $Named("made up").

.decl inner(n: Node, held: number)
inner(y, n) :- shape(_, $Pair($Leaf(y, n), _)), !shape(y, $Leaf(y, n)).
inner(y, n) :- shape(x, s), s = $Leaf(_, n), edge(x, y), weight(y, n).
inner(x, 7) :- shape(x, $Named("made up")), shape(x, s), s != $Empty(), $Named(_) = s.
inner(x, 8) :- edge(x, "a"), enabled().

.decl quiet()
quiet() :- !marked(_), !enabled().

.output path, apart, sink, square, depth, next, gap, shape, inner, quiet, marked
`,
  {
    'parts/schema.dl': `
.once
.include "types.dl"
.decl edge(from: Node, to: Node)
.decl weight(n: Node, amount: number)
.decl marked(n: Node)
.decl enabled()
.input edge, weight, marked, enabled
marked(x) :- edge(x, x).`,
    'parts/types.dl': `
.include "../parts/schema.dl"
.type Node <: symbol /* names come from the facts */
.type Shape = Empty {} | Leaf {n: Node, amount: number} | Pair {a: Shape, b: Shape} | Named {text: symbol}`,
  },
);

export const awkwardSymbols = [
  ...[
    '',
    ' ',
    ' a ',
    'a, b',
    'f(x))',
    '"',
    '\\',
    '\t',
    '\n',
    'a\r',
    '\0',
    '~002c',
    '$Empty',
    '%x',
    '12',
    'é𝒳',
    '\ud800',
  ],
  ...['a). redge(1,2', '#include "x".', 'a, (b)\t"c"', 'made up'],
];

const node = fc.constantFrom('a', 'b', 'c', 'd', 'a, (b)\t"c"');
const amount = fc.oneof(
  { weight: 5, arbitrary: fc.integer({ min: -3, max: 3 }) },
  { weight: 1, arbitrary: fc.constantFrom(-(2 ** 31), 2 ** 31 - 1) },
);

export const randomFacts = fc
  .record({
    edge: fc.array(fc.tuple(node, node), { maxLength: 10 }),
    weight: fc.array(fc.tuple(node, amount), { maxLength: 8 }),
    marked: fc.array(fc.tuple(node), { maxLength: 2 }),
    enabled: fc.array(fc.constant([]), { maxLength: 1 }),
  })
  .map(factsOf);
