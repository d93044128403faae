import { describe, expect, test } from 'vitest';
import { compileProgram } from '../../../src/derive/datalog/engine.js';
import { InputError } from '../../../src/support/errors.js';
import { compile } from './programs.js';

const schema = `
.type A <: symbol
.type B <: symbol
.type T = Zero {} | Box {held: A}
.decl a(x: A)
.decl b(x: B)
.decl s(x: symbol)
.decl n(x: number)
.decl t(x: T)
.decl e(x: A, y: A)
`;

const withSchema = (text) => compile(`.include "schema.dl"\n${text}\n`, { 'schema.dl': schema });

function expectRefusal(text, reason) {
  expect(() => withSchema(text)).toThrow(InputError);
  expect(() => withSchema(text)).toThrow(/^main\.dl:2\b/);
  expect(() => withSchema(text)).toThrow(reason);
}

test.each([
  ['n(c) :- c = count : { a(_) }.', 'an aggregate (count)'],
  ['n(c) :- c = min x : n(x).', 'an aggregate (min)'],
  ['.comp Graph { }', 'a component (.comp)'],
  ['.pragma "legacy"', 'the directive .pragma'],
  ['#include "x.dl"', 'a preprocessor line (#include)'],
  ['s(cat(x, x)) :- s(x).', 'a functor (cat)'],
  ['s(@f(x)) :- s(x).', 'a user-defined functor (@f)'],
  ['a(as(x, A)) :- s(x).', 'a type conversion (as)'],
  ['s(x) :- a(x), contains("y", x).', 'the string constraint contains'],
  ['s(x) :- a(x); b(x).', 'a disjunction (;)'],
  ['s(x) :- s(x), (a(x); b(x)).', 'a disjunction or a group of literals'],
  ['s(x), a(x) :- e(x, _).', 'a rule with several heads'],
  ['n(x) <= n(y) :- x < y.', 'subsumption (<=)'],
  ['n(x * 2) :- n(x).', 'the operator *'],
  ['n(x band 2) :- n(x).', 'the operator band'],
  ['n(1.5).', 'a float (1.5)'],
  ['n(0xff).', 'a number that is not signed and decimal (0xff)'],
  ['.type R = [x: number]', 'a record'],
  ['.type U = A | B', 'a union type or a type alias'],
  ['.type C <: A', 'a subtype of A'],
  ['.decl f(x: float)', 'the type float'],
  ['.decl q(x: A, y: A) eqrel', 'the qualifier eqrel'],
  ['.decl q(x: A, y: A) choice-domain x', 'the qualifier choice-domain'],
  ['.input a(IO=file)', 'a parameter of .input or .output'],
  ['.input t', 'an input relation with an algebraic column (t)'],
])('%s is outside the subset', (text, construct) => {
  expectRefusal(text, `${construct} is outside the supported subset`);
});

test.each([
  ['a(x) :- a(x) a(x).', 'syntax error: expected'],
  ['n(sum) :- n(sum).', 'sum is a keyword of Soufflé'],
  ['.decl range(x: A)', 'range is a keyword of Soufflé'],
  ['n(2147483648).', 'does not fit in 32 bits'],
  ['.decl a(x: A)', 'relation a is declared twice'],
  ['.type A <: number', 'type A is declared twice'],
  ['.type U = Zero {}', 'constructor $Zero is declared twice'],
  ['.decl q(x: A, x: A)', 'q has two fields named x'],
  ['.decl q(x: C)', 'type C is not declared'],
  ['.output q', 'relation q is not declared'],
  ['a(x) :- q(x).', 'relation q is not declared'],
  ['t($One()).', 'constructor $One is not declared'],
  ['a(x) :- e(x).', 'relation e has arity 2, not 1'],
  ['t($Box()).', 'constructor $Box has arity 1, not 0'],
  ['a(1).', '1 has type number, but a needs symbol'],
  ['a(x) :- a(x), b(x).', 'variable x has type A, but b needs B'],
  ['a(x) :- s(x).', 'variable x has type symbol, but a needs A'],
  ['t($Box(x)) :- b(x).', 'variable x has type B, but $Box needs A'],
  ['a(x) :- a(x), b(y), x != y.', 'variable y has type B, but the other side of != needs A'],
  ['a(x) :- e(x, y), x < y.', 'the ordering < needs number'],
  ['n(x + 1) :- a(x).', 'variable x has type A, but + needs number'],
  ['e(x, y) :- a(x).', 'variable y is unbound'],
  ['s(x) :- b(x), !a(y).', 'variable y is unbound'],
  ['n(x) :- n(x + 1).', 'variable x is unbound'],
  ['n(x) :- n(y), x < y.', 'variable x is unbound'],
  ['a(x) :- a(x), x = _.', '_ may stand only'],
  ['a(_) :- b(_).', '_ may stand only'],
  ['a(x) :- a(x), !t($Box(_)).', '_ may stand only'],
  ['a(x) :- e(x, _), !s(x). s(x) :- a(x).', 'negation is not stratified: a -> !s -> a'],
  ['.include "main.dl"', 'main.dl includes itself'],
  ['.include "../other.dl"', 'lies outside the folder of the rules'],
])('%s is an error', expectRefusal);

test.each(['s(x) :- a(x).', 'a(x) :- s(x), e(x, _).', 'b(x) :- b(x), !a(x).', 'a(x) :- x = y, y = "k".'])(
  '%s is well typed',
  (text) => expect(withSchema(text).rules).toHaveLength(1),
);

test('a missing file is blamed on the line that includes it', () => {
  const read = (path) => {
    if (path !== 'main.dl') throw new Error('no such file');
    return '\n.include "parts/gone.dl"';
  };
  expect(() => compileProgram('main.dl', read)).toThrow('main.dl:2:1: cannot read parts/gone.dl: no such file');
});

describe('comments', () => {
  test('the block directly above a rule names and describes it', () => {
    const { rules } = withSchema(
      [
        '// A heading.',
        '',
        '// The first line',
        '// @lemma shared',
        '// and the second.',
        's(x) :- a(x). // An aside.',
        's(x) :- b(x).',
        '// @rule shared',
        'a(x) :-',
        '    e(x, _).',
      ].join('\n'),
    );
    expect(rules.map(({ head, body, ...rest }) => rest)).toEqual([
      { name: 'shared', lemma: 'shared', sentence: 'The first line and the second.', file: 'main.dl', line: 7 },
      { sentence: '', file: 'main.dl', line: 8 },
      { name: 'shared', sentence: '', file: 'main.dl', line: 10 },
    ]);
  });

  test('an annotation needs its name', () => expectRefusal('// @lemma\na("k").', 'one @lemma line with one name'));
});

describe('translation', () => {
  const joinsOf = (text) => withSchema(text).translations[0].split('\n');

  test('a short rule stays whole', () => {
    expect(joinsOf('s(y) :- a(x), e(x, y), !b(y).')).toEqual(['rs(Vy):-ra(Vx),re(Vx,Vy),not rb(Vy).']);
  });

  test('a long rule drops each variable after its last use, and puts off a cross product', () => {
    expect(joinsOf('e(w, z) :- e(w, x), e(y, z), e(x, y).')).toEqual([
      'r0_0(Vw,Vy):-re(Vw,Vx),re(Vx,Vy).',
      're(Vw,Vz):-r0_0(Vw,Vy),re(Vy,Vz).',
    ]);
  });

  test('a computed key is stored before it is joined on', () => {
    expect(joinsOf('n(x) :- n(x), n(x + 1).')).toEqual([
      'r0_0(Vx,V0sum):-rn(Vx),n(V0sum)=n((Vx + 1)).',
      'rn(Vx):-r0_0(Vx,V0sum),rn(V0sum).',
    ]);
  });
});
