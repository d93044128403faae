import {
  endOfModule,
  OTHER_LANGUAGES,
  refuseBinary,
  splitAtSeparators,
  withoutComments,
  type Section,
} from '../ir/sections.js';
import type { SourceText } from '../ir/source-text.js';

const FUNCTION = /^[ \t]*(?:module\s*\{\s*)?"?func\.func\b/m;
const KERNEL = /func\.func (?:public )?(@[^(]+)/;
const LLVM_FUNCTION = /^[ \t]*llvm\.func .*\{$/m;
const FENCED = /^[ \t]*```.*\n([^]*?)^[ \t]*```[ \t]*$/dgm;
const GET_LOWERED = "Pass a compiler's output as text, at the stage where it is func.func with linalg and memref ops";

const REFUSALS: [RegExp, string][] = [
  [/^[ \t]*(?:module\s*\{\s*)?"?tt\.func\b/m, 'Triton IR'],
  [OTHER_LANGUAGES.python, 'Python source'],
  [OTHER_LANGUAGES.assembly, 'GPU assembly'],
  [OTHER_LANGUAGES.llvm, 'LLVM IR'],
  [OTHER_LANGUAGES.json, 'JSON'],
];

/**
 * The parts of a file that hold lowered MLIR: those between `// -----` lines, each kernel's last stage in a pass dump,
 * or the code blocks of Markdown that hold a function.
 */
export function findSections(source: SourceText): Section[] {
  const { text } = source;
  if (text.trim() === '') source.fail(0, `the file is empty. ${GET_LOWERED}`);
  refuseBinary(source, 'lowered MLIR', GET_LOWERED);
  const fenced = [...text.matchAll(FENCED)].flatMap(({ 1: code = '', indices }) => {
    const [start = 0] = indices?.[1] ?? [];
    return FUNCTION.test(code) ? sectionsOf(code, start) : [];
  });
  if (fenced.length > 0) return fenced;
  const code = withoutComments(text);
  const other = FUNCTION.test(code) ? undefined : REFUSALS.find(([pattern]) => pattern.test(code));
  if (other) source.fail(0, `this is ${other[1]}, not lowered MLIR. ${GET_LOWERED}`);
  return sectionsOf(text, 0);
}

function sectionsOf(text: string, shift: number): Section[] {
  const { first, sections, passes } = splitAtSeparators(text);
  const found = passes.some((pass) => pass !== undefined) ? lastOfEachKernel(text, sections) : [first, ...sections];
  return found.map(([start, end]) => [start + shift, end + shift]);
}

function lastOfEachKernel(text: string, sections: readonly Section[]): Section[] {
  const last = new Map<string, Section>();
  for (const [start, end] of sections) {
    const stage = text.slice(start, end);
    const kernel = KERNEL.exec(stage)?.[1];
    if (kernel !== undefined && !LLVM_FUNCTION.test(stage)) last.set(kernel, [start, start + endOfModule(stage)]);
  }
  return [...last.values()];
}
