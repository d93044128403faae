import { argumentsOf, type Func } from '../ir/model.js';
import { bitWidth, pointeeOf, type Type } from '../ir/types.js';
import { InputError } from '../support/errors.js';

const KERNEL_SYMBOL = 'strideproof_kernel';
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
export function renameKernel(mlir: string, kernel: Func): string {
  const found = [...mlir.matchAll(PUBLIC_FUNCTION)].find(([, , written]) => symbolName(written!) === kernel.name);
  if (!found) throw new InputError(`the MLIR defines no public function @${kernel.name}`);
  return mlir.slice(0, found.index) + found[1]! + KERNEL_SYMBOL + mlir.slice(found.index + found[0].length);
}

const LLVM_FLOATS = new Map(Object.entries({ f16: 'half', bf16: 'bfloat', f32: 'float', f64: 'double' }));

function llvmType(type: Type): string {
  const { element } = type;
  if (pointeeOf(type)) return 'ptr';
  return (element.kind === 'float' && LLVM_FLOATS.get(element.name)) || `i${bitWidth(element)}`;
}

/** Adds the function that driver.c calls, and hands the message of a failed `cf.assert` to the driver. */
export function addEntry(llvm: string, kernel: Func): string {
  const types = [...argumentsOf(kernel).map(({ type }) => llvmType(type)), ...Array<string>(6).fill('i32')];
  // An unranked memref is passed as its rank and the address of its descriptor.
  const passed = types.map((type, at) => `${type === 'ptr' ? 'i64 1, ' : ''}${type} %value${at}`);
  checkSignature(
    llvm,
    kernel,
    types.flatMap((type) => (type === 'ptr' ? ['i64', 'ptr'] : [type])),
  );
  return [
    llvm.replace(/@puts(\(.*\n\s*call void @abort\(\))/g, '@strideproof_fail$1'),
    'declare void @strideproof_fail(ptr)',
    'define void @strideproof_enter(ptr %slots) {',
    ...types.flatMap((type, at) => [
      `  %slot${at} = getelementptr i64, ptr %slots, i64 ${at}`,
      `  %value${at} = load ${type}, ptr %slot${at}`,
    ]),
    `  call void @${KERNEL_SYMBOL}(${passed.join(', ')})`,
    '  ret void',
    '}',
  ].join('\n');
}

/** LLVM accepts a call with the wrong types, and makes it undefined behaviour. */
function checkSignature(llvm: string, kernel: Func, expected: readonly string[]): void {
  const parameters = new RegExp(`^define void @${KERNEL_SYMBOL}\\((.*%\\d+)\\)`, 'm').exec(llvm)?.[1] ?? '';
  const actual = parameters.split(', ').map((parameter) => parameter.split(' ')[0]);
  if (actual.join() === expected.join()) return;
  throw new InputError(
    `the compiled @${kernel.name} must return nothing and take the kernel's arguments, then six i32: ` +
      `expected (${expected.join(', ')}) once lowered, found (${actual.join(', ')})`,
  );
}
