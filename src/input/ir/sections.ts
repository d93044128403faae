import type { SourceText } from './source-text.js';

export type Section = readonly [start: number, end: number];

const SEPARATOR = /^[ \t]*\/\/ -----.*$/gm;
const DUMP_BANNER = /^\/\/ -----\/\/ IR Dump \w+ (\S+)/;
const GPU_IR = /#(?:ttg|triton_gpu)\.\w+<|"(?:ttg|triton_gpu)\.num-warps"/;
const GET_TTIR = 'Pass the .ttir file from the same folder, or make one with `strideproof capture SCRIPT.py`';

/** How to tell a file of another kind. */
export const OTHER_LANGUAGES = {
  python: /^(?:import \w|from [\w.]+ import |@triton\.|def \w+\()/m,
  assembly: /^\.version \d|^[ \t]*\.amdgcn_target/m,
  llvm: /^; ModuleID|^target triple|^[ \t]*llvm\.func /m,
  json: /^\s*[[{]\s*[{"]/,
};

const REFUSALS: [RegExp, string][] = [
  [
    OTHER_LANGUAGES.python,
    'this is Python source, not Triton IR. Run `strideproof capture` on it to get the TTIR and the contracts',
  ],
  [OTHER_LANGUAGES.assembly, `this is GPU assembly, not Triton IR. ${GET_TTIR}`],
  [OTHER_LANGUAGES.llvm, `this is LLVM IR, not Triton IR. ${GET_TTIR}`],
  [OTHER_LANGUAGES.json, 'this is JSON, not Triton IR. A contract goes after --contract'],
];

/** The parts of a file that hold TTIR: those between `// -----` lines, or each kernel's last TTIR in a pass dump. */
export function findSections(source: SourceText): Section[] {
  const { text } = source;
  if (text.trim() === '') source.fail(0, 'the file is empty. Make the TTIR with `strideproof capture SCRIPT.py`');
  refuseBinary(source, 'Triton IR', GET_TTIR);
  const { first, sections, passes } = splitAtSeparators(text);
  if (passes.some((pass) => pass !== undefined)) return lastOfEachKernel(source, sections, passes);
  refuseOtherLanguages(source);
  return [first, ...sections];
}

export function refuseBinary(source: SourceText, language: string, advice: string): void {
  const { text } = source;
  if (text.startsWith('ML') && text.slice(3, 4) === 'R') source.fail(0, `this is MLIR bytecode, not text. ${advice}`);
  if (text.includes('\0')) source.fail(0, `this is a binary file, not ${language}. ${advice}`);
}

/** What precedes the first `// -----` line, what follows each, and the pass that each names in a dump. */
export function splitAtSeparators(text: string): {
  first: Section;
  sections: Section[];
  passes: (string | undefined)[];
} {
  const separators = [...text.matchAll(SEPARATOR)];
  return {
    first: [0, separators[0]?.index ?? text.length],
    sections: separators.map((line, at) => [line.index + line[0].length, separators[at + 1]?.index ?? text.length]),
    passes: separators.map((line) => DUMP_BANNER.exec(line[0])?.[1]),
  };
}

export function withoutComments(text: string): string {
  return text.replace(/\/\/.*/g, (comment) => ' '.repeat(comment.length));
}

function refuseOtherLanguages(source: SourceText): void {
  const code = withoutComments(source.text);
  const gpuAttribute = GPU_IR.exec(code);
  if (gpuAttribute) source.fail(gpuAttribute.index, `this is TTGIR, a later stage than TTIR. ${GET_TTIR}`);
  if (/^[ \t]*(?:module\s*\{\s*)?"?tt\.func\b/m.test(code)) return;
  for (const [pattern, reason] of REFUSALS) if (pattern.test(code)) source.fail(0, reason);
}

function lastOfEachKernel(source: SourceText, sections: Section[], passes: (string | undefined)[]): Section[] {
  const kept: Section[] = [];
  let current: { kernel: string; firstPass: string | undefined } | undefined;
  for (const [at, [start, end]] of sections.entries()) {
    const text = source.text.slice(start, end);
    const kernel = /tt\.func public (@[^(]+)/.exec(text)?.[1];
    if (kernel === undefined || GPU_IR.test(text)) {
      current = undefined;
      continue;
    }
    if (current?.kernel === kernel && current.firstPass !== passes[at]) kept.pop();
    else current = { kernel, firstPass: passes[at] };
    kept.push([start, start + endOfModule(text)]);
  }
  if (kept.length === 0) source.fail(0, `this pass dump holds no TTIR, only later stages. ${GET_TTIR}`);
  return kept;
}

/** What the program itself printed may follow the module and its aliases. */
export function endOfModule(text: string): number {
  const ending = /^\}.*(?:\n#\w+ = .*)*/m.exec(text);
  return ending ? ending.index + ending[0].length : text.length;
}
