// The back end's program from what `compile --verify` prints. The tuned code is beyond what `verify` reads.
import type { Report } from '../compile/tuned/context.js';
import { withProgramEntry } from '../compile/tuned/released.js';
import type { Program } from '../compile/tuned/tuned.js';
import { renameKernel } from '../execute/native/entry.js';
import { lowerToLlvm } from '../execute/native/lower.js';
import { runtimeLibraries } from '../execute/native/toolchain.js';
import { allOps, textAttribute, type Func } from '../input/ir/model.js';
import { decodeString } from '../input/ir/syntax.js';
import { Refusal } from '../support/errors.js';
import { compileSource } from './compile.js';
import type { Source } from './options.js';

/** It needs the released pipeline, and so comes with its LLVM IR and what that links. */
export interface LoweredProgram extends Program {
  readonly llvm: string;
  readonly libraries: readonly string[];
}

export async function verifiedProgram(source: Source, kernel: Func): Promise<LoweredProgram> {
  const { mlir, refusals } = await compileSource(source, { verify: true });
  const [first] = refusals;
  if (mlir === undefined) throw new Refusal(first!.message, { file: source.file, line: first!.line });
  const { text, reports } = withNumberedAssertions(renameKernel(mlir, kernel), kernel);
  const lowered = await lowerToLlvm(withProgramEntry(text, kernel, 'strideproof_kernel0'));
  const llvm = lowered
    .replace('declare ptr @malloc(', 'declare noalias ptr @malloc(')
    .replaceAll('@malloc(', '@strideproof_allocate(');
  const libraries = ['--as-needed', ...runtimeLibraries(false).flatMap((word) => word.replace(/^-Wl,/, '').split(','))];
  return { mlir, llvm, libraries, reports, scratchBytes: 0, apart: [], waits: false };
}

/** `cf.assert` would end the process. */
function withNumberedAssertions(mlir: string, kernel: Func): { text: string; reports: Report[] } {
  const assertions = allOps(kernel.blocks).filter(({ name }) => name === 'tt.assert');
  const reports: Report[] = [];
  const text = mlir.replace(/^( +)cf\.assert (%\S+), (".*")$/gm, (_, indent: string, test: string, quoted: string) => {
    const message = decodeString(quoted);
    const [only, another] = assertions.filter((op) => textAttribute(op, 'message') === message);
    const number = reports.push({ text: message, place: another ? undefined : only?.source() }) - 1;
    return [
      `scf.if ${test} {} else {`,
      `  %strideproof.report = arith.constant ${number} : i64`,
      '  func.call @strideproof_fail(%strideproof.report) : (i64) -> ()',
      '}',
    ]
      .map((line) => indent + line)
      .join('\n');
  });
  return { text: text.replace(/^module \{$/m, '$&\n  func.func private @strideproof_fail(i64)'), reports };
}
