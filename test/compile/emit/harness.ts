import { afterAll, describe, expect, test } from 'vitest';
import { expectBuffers, launchOf } from '../../support/cases.js';
import { buildCompiled, compileKernel, differences, HUNG_MS, interpret, LEVELS } from '../../support/compiled.js';
import { noMlir } from '../../support/environment.js';

/** A kernel made of these parameters and ops. Its first op is on line 2. */
export const kernelText = (parameters, body) => `tt.func public @k(${parameters}) {\n${body}\ntt.return\n}\n`;

const once = (make) => {
  let made;
  return () => (made ??= make());
};

/**
 * A test of each sample `{name, text, contract?}` at each level of optimisation. `check` gets the compiled sample, and
 * a function that runs a launch of it natively. The samples share one build.
 */
export function testNatively(samples, check, levels = LEVELS) {
  const compiled = samples.map((sample) =>
    once(async () => ({ ...sample, ...(await compileKernel(sample.text, sample)) })),
  );
  describe.skipIf(noMlir()).each(levels)('at $level', ({ optimize }) => {
    const programs = [];
    const build = async (units) => programs[programs.push(await buildCompiled(units, optimize)) - 1];
    const buildAll = once(async () => {
      const units = [];
      for (const compile of compiled) units.push(await compile());
      return build(units);
    });
    afterAll(() => programs.forEach((program) => program.dispose()));

    test.each(samples.map(({ name }, at) => [name, at]))('%s', async (_name, at) => {
      const unit = await compiled[at]();
      // Where the shared build fails, separate ones tell which sample is to blame.
      const [program, entry] = await buildAll().then(
        (all) => [all, at],
        async () => [await build([unit]), 0],
      );
      await check(unit, (launch, options) => program.run(entry, launch, { timeLimitMs: HUNG_MS, ...options }));
    });
  });
}

/** A test of each kernel on its recorded launches. */
export function testCases(cases, options = {}, levels = LEVELS) {
  const files = [...new Set(cases.map(({ file }) => file))];
  const samples = files.map((file) => {
    const own = cases.filter((one) => one.file === file);
    return { name: file.split('/').at(-1), file, text: own[0].text, cases: own, ...options };
  });
  testNatively(
    samples,
    async (unit, run) => {
      for (const { launch, expected, tolerance } of unit.cases)
        expectBuffers((await run(launch)).contents(Object.keys(expected)), expected, tolerance);
    },
    levels,
  );
}

/** Each sample has `launches` in JSON form. Results must be equal, except where its `isClose` accepts them. */
export function testAgainstInterpreter(samples) {
  const interpreted = new Map();
  testNatively(samples, async (unit, run) => {
    expect(unit.launches.length).toBeGreaterThan(0);
    for (const [at, json] of unit.launches.entries()) {
      const launch = launchOf(json);
      if (!interpreted.has(`${unit.name} ${at}`)) interpreted.set(`${unit.name} ${at}`, interpret(unit, launch));
      const expected = interpreted.get(`${unit.name} ${at}`);
      expect(differences(expected, await run(launch), unit.isClose), `launch ${at}`).toEqual([]);
    }
    const stores = (at) => interpreted.get(`${unit.name} ${at}`).storages.some(({ writtenEnd }) => writtenEnd > 0n);
    expect(unit.launches.some((_, at) => stores(at))).toBe(true);
  });
}

export const tensor = (shape, element) => (shape.length > 0 ? `tensor<${shape.join('x')}x${element}>` : element);
export const pointers = (shape, element) => tensor(shape, `!tt.ptr<${element}>`);
export const range = (name, size) =>
  `%${name} = tt.make_range {start = 0 : i32, end = ${size} : i32} : tensor<${size}xi32>`;

/** Defines `%name`: pointers to the first elements of `%buffer`, row by row. */
export function block(name, buffer, shape, element) {
  if (shape.length === 0) return `%${name} = tt.bitcast %${buffer} : !tt.ptr<${element}> -> !tt.ptr<${element}>`;
  const lines = [`%${name}_p0 = tt.splat %${buffer} : !tt.ptr<${element}> -> ${pointers(shape, element)}`];
  for (const [dim, size] of shape.entries()) {
    const [index, stride] = [`${name}_i${dim}`, shape.slice(dim + 1).reduce((a, b) => a * b, 1)];
    const [column, offsets] = [shape.map((_, at) => (at === dim ? size : 1)), shape].map((one) => tensor(one, 'i32'));
    lines.push(
      range(index, size),
      `%${index}s = arith.constant dense<${stride}> : tensor<${size}xi32>`,
      `%${index}m = arith.muli %${index}, %${index}s : tensor<${size}xi32>`,
      `%${index}c = tt.reshape %${index}m : tensor<${size}xi32> -> ${column}`,
      `%${index}b = tt.broadcast %${index}c : ${column} -> ${offsets}`,
      `%${dim === shape.length - 1 ? name : `${name}_p${dim + 1}`} = tt.addptr %${name}_p${dim}, %${index}b : ${pointers(shape, element)}, ${offsets}`,
    );
  }
  return lines.join('\n');
}

/**
 * A sample that loads each input `name: [shape, element, data]` as `%name`, runs the body, and stores each output
 * `name: [shape, element]` from `%name`.
 */
export function computing(name, inputs, body, outputs, rest = {}) {
  const parameter = ([value, [, element]]) => `%${value}_ptr: !tt.ptr<${element}>`;
  const access = (write) => (entry) => {
    const [value, [shape, element]] = entry;
    return `${block(`${value}_at`, `${value}_ptr`, shape, element)}\n${write(value)} : ${pointers(shape, element)}`;
  };
  const [read, written] = [Object.entries(inputs), Object.entries(outputs)];
  const buffer = ([value, [shape, , data]]) => [
    `${value}_ptr`,
    data ? { data } : { size: shape.reduce((a, b) => a * b, 1) },
  ];
  const lines = [
    ...read.map(access((value) => `%${value} = tt.load %${value}_at`)),
    body,
    ...written.map(access((value) => `tt.store %${value}_at, %${value}`)),
  ];
  return {
    name,
    text: kernelText([...read, ...written].map(parameter).join(', '), lines.join('\n')),
    launches: [{ buffers: Object.fromEntries([...read, ...written].map(buffer)) }],
    ...rest,
  };
}

/** Numbers from `low` to `high`, in no simple order. */
export const scattered = (count, low, high) =>
  Array.from({ length: count }, (_, at) => low + (((at * at * 31 + at * 7919 + 13) % 10007) % (high - low + 1)));
