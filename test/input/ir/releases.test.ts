import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { allOps } from '../../../src/input/ir/model.js';
import { isKnown } from '../../../src/input/ir/ops.js';
import { kernelsOf, parseModules } from '../../../src/input/ir/parse.js';
import { formatType } from '../../../src/input/ir/types.js';
import { prepareKernel } from '../../../src/input/prepare/kernel.js';
import { corpusFiles, noShared, root } from '../../support/environment.js';

const folder = join(root, 'test/cases/releases');
const files = readdirSync(folder, { recursive: true, encoding: 'utf8' }).filter((name) => name.endsWith('.ttir'));
const parse = (path) => parseModules(readFileSync(path, 'utf8'), path);

test.each(files.sort())('every kernel of %s parses and prepares', (name) => {
  const modules = parse(join(folder, name));
  expect(modules).toHaveLength(readFileSync(join(folder, name), 'utf8').split('// -----').length);
  for (const module of modules) {
    expect(kernelsOf(module)).toHaveLength(1);
    const { ops } = prepareKernel(module, kernelsOf(module)[0]);
    expect(ops.map((op) => op.name)).toContain('tt.store');
    expect(ops.filter((op) => /^(?:cf\.|tt\.call)/.test(op.name))).toEqual([]);
  }
});

test.skipIf(noShared())('every file of the corpus parses', () => {
  const failures = corpusFiles().flatMap((path) => {
    try {
      return parse(path).length > 0 ? [] : [path];
    } catch (error) {
      return [error.message];
    }
  });
  expect(failures).toEqual([]);
});

/** The attributes that carry meaning. The generic form also spells out defaults and segment sizes. */
const MEANINGFUL =
  'value predicate kind axis start end order callee message prefix padding rounding propagateNan symbol';

/** A function with its values and blocks numbered, since the two forms name them differently. */
function outline(func) {
  const numbers = new Map();
  const numberOf = (thing) => numbers.get(thing) ?? numbers.set(thing, numbers.size).size - 1;
  const typed = (value) => `${numberOf(value)}: ${formatType(value.type)}`;
  return {
    name: func.name,
    isPublic: func.isPublic,
    parameters: func.blocks[0].parameters.map(typed),
    argumentAttributes: func.argumentAttributes,
    ops: allOps(func.blocks).map((op) => ({
      name: op.name,
      operands: op.operands.map(typed),
      results: op.results.map(typed),
      regions: op.regions.flat().map(({ parameters, ops }) => [parameters.map(typed), ops.length]),
      successors: op.successors.map(({ block, operands }) => [numberOf(block), operands.map(typed)]),
      attributes: isKnown(op) && Object.fromEntries(MEANINGFUL.split(' ').map((name) => [name, op.attributes[name]])),
    })),
  };
}

test('the generic form gives the same functions as the custom form', () => {
  const [generic, custom] = ['generic', 'optimised'].map((form) =>
    parse(join(folder, `3.9/${form}.ttir`)).flatMap(({ functions }) => functions.map(outline)),
  );
  expect(generic).toEqual(custom);
});
