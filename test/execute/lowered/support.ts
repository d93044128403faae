import { LoweredFault, runLowered } from '../../../src/execute/lowered/interpreter.js';
import { findEntry } from '../../../src/input/lowered/convention.js';
import { parseLowered } from '../../../src/input/lowered/parse.js';
import { launchOf, parseKernel } from '../../support/cases.js';
import { differences, withinUlps } from '../../support/compiled.js';

export const entryOf = (mlir, kernel, file = 'k.mlir') => findEntry(parseLowered(mlir, file), kernel);

/**
 * A lowered function with these arguments and ops, and a kernel that has only its signature. `*f32` is a pointer. The
 * first op is on line 2, and the program's id is `%x`.
 */
export function handWritten(parameters: Record<string, string>, body, rest = '') {
  const list = (pointer) =>
    Object.entries(parameters).map(([name, type]) => `%${name}: ${type[0] === '*' ? pointer(type.slice(1)) : type}`);
  const grid = ['gx', 'gy', 'gz', 'x', 'y', 'z'].map((name) => `%${name}: i32`);
  const signature = [...list((element) => `memref<*x${element}>`), ...grid].join(', ');
  const mlir = `  func.func @k(${signature}) {\n${body.trim()}\n    return\n  }\n${rest}`;
  const { kernel } = parseKernel(`tt.func public @k(${list((element) => `!tt.ptr<${element}>`)}) {\ntt.return\n}`);
  const run = (launch = {}, options = {}) => runLowered(entryOf(mlir, kernel), launchOf(launch), options);
  return { mlir, kernel, run };
}

/** Library functions differ in their last bits, which later cancellation magnifies. */
export const disagreements = (native, interpreted) =>
  differences(native, interpreted, (one) => withinUlps(one, /f32|f64/.test(one.element.name) ? 256 : 2, 1));

/** So that several of triton-shared's modules can share one build. */
export function withoutAliases(mlir) {
  const aliases = new Map([...mlir.matchAll(/^(#\w+) = (.*)$/gm)].map(([, name, value]) => [name, value]));
  return mlir.replace(/^#\w+ = .*$/gm, '').replace(/#\w+/g, (name) => aliases.get(name) ?? name);
}

export function faultOf(run): LoweredFault | undefined {
  try {
    run();
  } catch (error) {
    if (error instanceof LoweredFault) return error;
    throw error;
  }
}
