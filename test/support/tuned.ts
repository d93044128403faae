// Gives tuned code the calling convention of `compile`, so that the native driver can run it between guard pages.
import { readFileSync } from 'node:fs';
import { parameterType } from '../../src/compile/emit/types.js';
import { emitTuned } from '../../src/compile/tuned/tuned.js';
import { symbolName } from '../../src/compile/emit/render.js';
import { Memory } from '../../src/execute/interpreter/memory.js';
import { buildProgram } from '../../src/execute/native/native.js';
import { prepareKernel } from '../../src/input/prepare/kernel.js';

const hasAvx2 = /\bavx2\b/.test(readFileSync('/proc/cpuinfo', 'utf8'));

/** Only `vectorMath` needs a processor that has the instructions. LLVM splits vectors that are too wide. */
export const CPUS = {
  avx2: { vectorBytes: 32, vectorRegisters: 16, maskedLoadsFrom: 4, vectorMath: hasAvx2 ? 'd' : undefined },
  avx512: { vectorBytes: 64, vectorRegisters: 32, maskedLoadsFrom: 1, maskedStoresFrom: 1, cacheBytes: 1 },
  baseline: { vectorBytes: 16, vectorRegisters: 16 },
};

/** What python/strideproof/backend/runtime.c does for a chunk. */
function mover(direction, kind) {
  const [parameters, address] =
    kind === 'strided'
      ? ['%start: !llvm.ptr, %step: i64', ['%by = arith.muli %lane, %step : i64', at('far', 'start', 'by')]]
      : ['%all: !llvm.ptr', [at('slot', 'all', 'lane', 'i64'), '%far = llvm.load %slot : !llvm.ptr -> !llvm.ptr']];
  return `  func.func private @strideproof_${direction}_${kind}(%lanes: !llvm.ptr, ${parameters}, %live: i64, %bytes: i64) attributes {no_inline} {
    %c0 = arith.constant 0 : i64
    %c1 = arith.constant 1 : i64
    %c64 = arith.constant 64 : i64
    scf.for %lane = %c0 to %c64 step %c1 : i64 {
      %shifted = arith.shrui %live, %lane : i64
      %is_live = arith.trunci %shifted : i64 to i1
      scf.if %is_live {
        ${address.join('\n        ')}
        %offset = arith.muli %lane, %bytes : i64
        ${at('near', 'lanes', 'offset')}
        "llvm.intr.memcpy"(${direction === 'load' ? '%near, %far' : '%far, %near'}, %bytes) <{isVolatile = false}> : (!llvm.ptr, !llvm.ptr, i64) -> ()
      }
    }
    return
  }`;
}

const at = (name, base, index, unit = 'i8') =>
  `%${name} = llvm.getelementptr %${base}[%${index}] : (!llvm.ptr, i64) -> !llvm.ptr, ${unit}`;

function definitionOf(declaration) {
  const [, direction, kind] = /@strideproof_(load|store)_(\w+)/.exec(declaration) ?? [];
  if (direction) return mover(direction, kind);
  const body = declaration.includes('_fail') ? '%no = arith.constant false\n    cf.assert %no, "failed"' : '';
  if (!/@strideproof_/.test(declaration)) return `${declaration} attributes {\n  }`;
  let count = 0;
  const named = declaration.replace(/i64|!llvm\.ptr/g, (type) => `%a${count++}: ${type}`);
  return `${named} {\n    ${body}\n    return\n  }`;
}

/** The slot of the runtime: an f64 for a float, and otherwise an i64. */
function widened({ type }, name) {
  const own = parameterType(type);
  if (type.element.kind === 'pointer') {
    const start = `%${name}_start = memref.extract_aligned_pointer_as_index %${name} : ${own} -> index`;
    return [`${start}\n    %${name}_wide = arith.index_cast %${name}_start : index to i64`, 'i64'];
  }
  const [op, wide] = type.element.kind === 'float' ? ['extf', 'f64'] : ['extsi', 'i64'];
  return [`%${name}_wide = arith.${own === wide ? 'bitcast' : op} %${name} : ${own} to ${wide}`, wide];
}

function tunedModule({ module, kernel }, cpu, apart) {
  const prepared = prepareKernel(module, kernel);
  const given = prepared.body.parameters;
  const program = emitTuned(prepared, cpu, apart);
  const ids = ['gx', 'gy', 'gz', 'x', 'y', 'z'].map((name) => `%${name}: i32`);
  const entry = [
    `  func.func ${symbolName(kernel.name)}(${[...given.map(({ type }, n) => `%a${n}: ${parameterType(type)}`), ...ids].join(', ')}) {`,
    `    %count = arith.constant ${given.length} : i64`,
    '    %slots = llvm.alloca %count x i64 : (i64) -> !llvm.ptr',
    ...given.flatMap((value, n) => {
      const [lines, type] = widened(value, `a${n}`);
      const slot = `%slot${n} = llvm.getelementptr %slots[${n}] : (!llvm.ptr) -> !llvm.ptr, i64`;
      return [lines, slot, `llvm.store %a${n}_wide, %slot${n} : ${type}, !llvm.ptr`].map((line) => `    ${line}`);
    }),
    `    %memory = memref.alloc() {alignment = 64} : memref<${program.scratchBytes + 1}xi8>`,
    `    %index = memref.extract_aligned_pointer_as_index %memory : memref<${program.scratchBytes + 1}xi8> -> index`,
    '    %address = arith.index_cast %index : index to i64',
    '    %scratch = llvm.inttoptr %address : i64 to !llvm.ptr',
    '    func.call @strideproof.program(%slots, %scratch, %x, %y, %z, %gx, %gy, %gz) : (!llvm.ptr, !llvm.ptr, i32, i32, i32, i32, i32, i32) -> ()',
    '    return',
    '  }',
  ];
  const mlir = program.mlir
    .replace(/^ {2}func\.func private .*/gm, definitionOf)
    .replaceAll('@strideproof_fail', '@strideproof_failed')
    .replace('  func.func @strideproof_program', `${entry.join('\n')}\n  func.func private @strideproof.program`);
  return { kernel, mlir, apart: program.apart };
}

/** Like `buildProgram`. A launch whose buffers overlap runs the build that allows for that, as in the back end. */
export async function buildTuned(units, cpu = CPUS.avx2) {
  const builds = [];
  const entries = units.map(({ module, kernel }) => {
    const usual = builds.push(tunedModule({ module, kernel }, cpu, true)) - 1;
    const needsOther = builds[usual].apart.length > 0;
    return { usual, other: needsOther ? builds.push(tunedModule({ module, kernel }, cpu, false)) - 1 : usual };
  });
  const program = await buildProgram(builds, { optimize: 'host', withHalfFloats: false });
  const run = (entry, launch, options) => {
    const { usual, other } = entries[entry];
    const { kernel, apart } = builds[usual];
    const { views } = new Memory(kernel, launch);
    const storageOf = (position) => views.get(kernel.argumentNames[position]).storage;
    return program.run(apart.some(([a, b]) => storageOf(a) === storageOf(b)) ? other : usual, launch, options);
  };
  return { run, dispose: program.dispose };
}
