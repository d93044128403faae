import { runLaunch } from '../../../src/execute/interpreter/interpreter.js';
import { launchOf, parseKernel } from '../../support/cases.js';

/** Runs a kernel made of these parameters and ops, and returns its buffers. */
export function runSnippet(parameters, body, launch = {}, options = {}) {
  const { module, kernel } = parseKernel(`tt.func public @k(${parameters}) {\n${body}\ntt.return\n}`);
  return Object.fromEntries(runLaunch(module, kernel, launchOf(launch), options));
}

/** The lanes that `%r` last had. */
export function resultOf(parameters, body, launch = {}, options = {}) {
  let lanes;
  const after = (op, _iterations, read) => {
    const result = op.results.find(({ name }) => name === 'r');
    if (result) lanes = read(result);
  };
  runSnippet(parameters, body, launch, { ...options, only: [], observer: { ...options.observer, after } });
  return lanes;
}

/** Applies one op, such as `arith.addi %a, %b : i8`, to scalars of the first type that it names. */
export function apply(op, [a, b = a, c = a], options = {}) {
  const type = /: \(?(\w+)/.exec(op)[1];
  return resultOf(`%a: ${type}, %b: ${type}, %c: ${type}`, `%r = ${op}`, { args: { a, b, c } }, options)[0];
}
