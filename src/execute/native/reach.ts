// Memory is protected by the page, and a store may change nothing. So only the code itself can tell which element of a
// buffer is the last that it touches.

const TYPE = String.raw`(?<type>\w+|<\d+ x \w+>)`;
const POINTER = String.raw`ptr (?<pointer>%[\w.]+)`;

/** The instructions by which compiled output touches a buffer, as `mlir-translate` prints them. */
const ACCESSES = [
  String.raw`%\S+ = load (?:atomic )?(?:volatile )?${TYPE}, ${POINTER}`,
  String.raw`store (?:atomic )?(?:volatile )?${TYPE} .*, ${POINTER}`,
  String.raw`%\S+ = atomicrmw (?:volatile )?\w+ ${POINTER}, ${TYPE}`,
  String.raw`%\S+ = cmpxchg (?:weak )?(?:volatile )?${POINTER}, ${TYPE}`,
].map((pattern) => new RegExp(`^ +${pattern}`));

/** Makes LLVM IR tell driver.c where each access ends. */
export function trackReach(llvm: string): string {
  const lines = llvm.split('\n').flatMap((line, at) => {
    const access = ACCESSES.map((pattern) => pattern.exec(line)?.groups).find(Boolean);
    if (!access) return [line];
    return [
      `  %reach${at} = getelementptr ${access.type}, ptr ${access.pointer}, i64 1`,
      `  call void @strideproof_reach(ptr %reach${at})`,
      line,
    ];
  });
  return [...lines, 'declare void @strideproof_reach(ptr)'].join('\n');
}
