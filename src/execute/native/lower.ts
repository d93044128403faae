import { runTool } from './toolchain.js';

/** The `mlir-opt` passes that take compiled output to the LLVM dialect. */
export const LOWERING_PASSES: readonly string[] = [
  '--convert-linalg-to-affine-loops',
  '--empty-tensor-to-alloc-tensor',
  '--one-shot-bufferize=allow-return-allocs-from-loops=true',
  '--lower-affine',
  '--convert-linalg-to-loops',
  '--expand-strided-metadata',
  '--convert-scf-to-cf',
  '--convert-arith-to-llvm',
  '--convert-math-to-llvm',
  '--convert-math-to-libm',
  '--convert-vector-to-llvm',
  '--convert-index-to-llvm',
  '--memref-expand',
  '--finalize-memref-to-llvm',
  '--convert-func-to-llvm',
  '--convert-cf-to-llvm',
  '--lower-affine',
  '--convert-arith-to-llvm',
  '--convert-ub-to-llvm',
  '--reconcile-unrealized-casts',
];

/** Resolves to LLVM IR. What a tool rejects is a `Refusal` that quotes the tool. */
export async function lowerToLlvm(mlir: string): Promise<string> {
  const lowered = await runTool('mlir-opt', LOWERING_PASSES, mlir);
  return (await runTool('mlir-translate', ['--mlir-to-llvmir'], lowered.toString())).toString();
}
