import { argumentsOf, type Func } from '../../input/ir/model.js';
import { bitWidth, pointeeOf, type Type } from '../../input/ir/types.js';
import { InputError } from '../../support/errors.js';

const kernelSymbol = (entry: number): string => `strideproof_kernel${entry}`;
const PUBLIC_FUNCTION = /^([^/\n]*?\bfunc\.func\s+(?:public\s+)?@)("(?:[^"\\]|\\.)*"|[\w$.-]+)/gm;

function symbolName(written: string): string {
  if (!written.startsWith('"')) return written;
  const bytes = Buffer.from(written.slice(1, -1))
    .toString('latin1')
    .replace(/\\([\da-f]{2}|.)/gi, (_, code: string) =>
      code.length === 2 ? String.fromCharCode(parseInt(code, 16)) : code,
    );
  return Buffer.from(bytes, 'latin1').toString();
}

/** A kernel may be called `main` or `malloc`, so it gets a fixed name before lowering adds other symbols. */
export function renameKernel(mlir: string, kernel: Func, entry = 0): string {
  const found = [...mlir.matchAll(PUBLIC_FUNCTION)].find(([, , written]) => symbolName(written!) === kernel.name);
  if (!found) throw new InputError(`the MLIR defines no public function @${kernel.name}`);
  return mlir.slice(0, found.index) + found[1]! + kernelSymbol(entry) + mlir.slice(found.index + found[0].length);
}

/** Joins modules that `compile` wrote, one kernel each. */
export function joinModules(modules: readonly string[]): string {
  if (modules.length === 1) return modules[0]!;
  const functions = modules.flatMap((mlir, at) => [
    ...mlir.replaceAll('@strideproof.', `@strideproof.${at}.`).matchAll(/^ {2}func\.func [^]*?^ {2}\}$/gm),
  ]);
  // A weak helper is the same in every module that has it.
  return [...new Set(functions.map(([text]) => text))].join('\n');
}

const LLVM_FLOATS = new Map(Object.entries({ f16: 'half', bf16: 'bfloat', f32: 'float', f64: 'double' }));

function llvmType(type: Type): string {
  const { element } = type;
  if (pointeeOf(type)) return 'ptr';
  return (element.kind === 'float' && LLVM_FLOATS.get(element.name)) || `i${bitWidth(element)}`;
}

/** Adds the table of functions that driver.c calls, and hands the message of a failed `cf.assert` to the driver. */
export function addEntries(llvm: string, kernels: readonly Func[]): string {
  const table = kernels.map((_, entry) => `ptr @strideproof_enter${entry}`).join(', ');
  return [
    llvm.replace(/@puts(\(.*\n\s*call void @abort\(\))/g, '@strideproof_fail$1'),
    'declare void @strideproof_fail(ptr)',
    `@strideproof_entries = constant [${kernels.length} x ptr] [${table}]`,
    ...kernels.flatMap((kernel, entry) => entryLines(llvm, kernel, entry)),
  ].join('\n');
}

function entryLines(llvm: string, kernel: Func, entry: number): string[] {
  const types = [...argumentsOf(kernel).map(({ type }) => llvmType(type)), ...Array<string>(6).fill('i32')];
  // An unranked memref is passed as its rank and the address of its descriptor.
  const passed = types.map((type, at) => `${type === 'ptr' ? 'i64 1, ' : ''}${type} %value${at}`);
  checkSignature(
    llvm,
    kernel,
    entry,
    types.flatMap((type) => (type === 'ptr' ? ['i64', 'ptr'] : [type])),
  );
  return [
    `define void @strideproof_enter${entry}(ptr %slots) {`,
    ...types.flatMap((type, at) => [
      `  %slot${at} = getelementptr i64, ptr %slots, i64 ${at}`,
      `  %value${at} = load ${type}, ptr %slot${at}`,
    ]),
    `  call void @${kernelSymbol(entry)}(${passed.join(', ')})`,
    '  ret void',
    '}',
  ];
}

/** LLVM accepts a call with the wrong types, and makes it undefined behaviour. */
function checkSignature(llvm: string, kernel: Func, entry: number, expected: readonly string[]): void {
  const parameters = new RegExp(`^define void @${kernelSymbol(entry)}\\((.*%\\d+)\\)`, 'm').exec(llvm)?.[1] ?? '';
  const actual = parameters.split(', ').map((parameter) => parameter.split(' ')[0]);
  if (actual.join() === expected.join()) return;
  throw new InputError(
    `the compiled @${kernel.name} must return nothing and take the kernel's arguments, then six i32: ` +
      `expected (${expected.join(', ')}) once lowered, found (${actual.join(', ')})`,
  );
}
