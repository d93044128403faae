// The library's callers need not have a type checker, so everything that they pass is checked here.
import { MODELS } from '../audit/finding.js';
import { jsonNumber } from '../input/contract/contract.js';
import { InputError } from '../support/errors.js';
import { requireWithinJsonLimits } from '../support/json-document.js';
import type { Source } from './options.js';

interface Kind {
  readonly expected: string;
  accepts(value: unknown): boolean;
}

const tagOf = (value: unknown): string => Object.prototype.toString.call(value).slice('[object '.length, -1);
const isRecord = (value: unknown): value is Record<string, unknown> => tagOf(value) === 'Object';
const isString = (value: unknown): boolean => typeof value === 'string';

const STRING: Kind = { expected: 'a string', accepts: isString };
const BOOLEAN: Kind = { expected: 'true or false', accepts: (value) => typeof value === 'boolean' };
const RECORD: Kind = { expected: 'an object', accepts: isRecord };
const LIMIT: Kind = { expected: 'a number above 0', accepts: (value) => typeof value === 'number' && value > 0 };
const NAMES: Kind = {
  expected: 'an array of strings',
  accepts: (value) => Array.isArray(value) && [...value].every(isString),
};
const oneOf = (choices: readonly unknown[]): Kind => ({
  expected: choices.map((choice) => JSON.stringify(choice)).join(' or '),
  accepts: (value) => choices.includes(value),
});

const OPTIONS = {
  file: STRING,
  engine: oneOf(['embedded', 'souffle']),
  contract: RECORD,
  policy: { expected: 'an object or an array of rules', accepts: (value) => isRecord(value) || Array.isArray(value) },
  checks: NAMES,
  model: oneOf(MODELS),
  strict: BOOLEAN,
  plain: BOOLEAN,
  verify: BOOLEAN,
  loweredFile: STRING,
  value: STRING,
  why: BOOLEAN,
  native: BOOLEAN,
  log: { expected: 'a function', accepts: (value) => typeof value === 'function' },
  only: NAMES,
  maxSteps: LIMIT,
  maxSeconds: LIMIT,
} satisfies Record<string, Kind>;

type OptionName = keyof typeof OPTIONS;

function describe(value: unknown): string {
  if (typeof value === 'string') return JSON.stringify(value.length > 40 ? `${value.slice(0, 40)}...` : value);
  if (typeof value === 'bigint') return `${value}n`;
  if (typeof value === 'function') return 'a function';
  if (typeof value !== 'object' || value === null) return String(value);
  if (!Array.isArray(value)) return isRecord(value) ? 'an object' : `of the class ${tagOf(value)}`;
  const odd = value.findIndex((item) => !isString(item));
  return odd < 0 || Array.isArray(value[odd]) ? 'an array' : `an array whose item ${odd} is ${describe(value[odd])}`;
}

function requireKind(subject: string, value: unknown, { expected, accepts }: Kind): void {
  if (!accepts(value)) throw new InputError(`${subject} must be ${expected}, but is ${describe(value)}`);
}

/**
 * The options of one function, checked. Callers share an object among the functions, and keep keys of their own in it.
 * So another key is ignored, unless it looks like a misspelt option, whose loss would change the answer in silence.
 */
export function readOptions<Options extends object, Name extends OptionName & keyof Options>(
  options: Options,
  names: readonly Name[],
): Pick<Options, Name> {
  requireKind('the options', options, RECORD);
  const given = options as Record<string, unknown>;
  const absent = names.filter((name) => given[name] === undefined);
  for (const name of names) {
    if (!absent.includes(name)) requireKind(`the option "${name}"`, given[name], OPTIONS[name]);
  }
  for (const key of Object.keys(given)) {
    const meant = absent.find((name) => isSlipOf(key, name) && OPTIONS[name].accepts(given[key]));
    if (meant) throw new InputError(`unknown option "${key}": did you mean "${meant}"?`);
  }
  return Object.fromEntries(names.map((name) => [name, given[name]])) as Pick<Options, Name>;
}

/** Whether two words differ only in case, in `-` and `_`, and by one letter or one swap of neighbours. */
function isSlipOf(written: string, name: string): boolean {
  const [a, b] = [written.toLowerCase().replace(/[-_]/g, ''), name.toLowerCase()];
  let at = 0;
  while (at < a.length && a[at] === b[at]) at++;
  const agreesAfter = (inA: number, inB: number): boolean => a.slice(at + inA) === b.slice(at + inB);
  const isSwapped = a[at] === b[at + 1] && a[at + 1] === b[at] && agreesAfter(2, 2);
  return isSwapped || agreesAfter(1, 1) || agreesAfter(1, 0) || agreesAfter(0, 1);
}

export function ttirSource(text: string, file = '<ttir>'): Source {
  requireKind('the TTIR', text, STRING);
  return { text, file };
}

export function loweredSource(text: string, file = '<lowered>'): Source {
  requireKind('the lowered code', text, STRING);
  return { text, file };
}

export function launchSource(launch: object): Source {
  requireKind('the launch', launch, RECORD);
  return jsonSource(launch, 'launch');
}

/** `JSON.stringify` alone would drop a function or a Map without a word, and throw a TypeError at a circle. */
export function jsonSource(root: object, name: string): Source {
  const file = `<${name}>`;
  const open: { readonly holder: unknown; readonly key: string }[] = [];
  let values = 0;

  function spell(this: unknown, key: string, part: unknown): unknown {
    while (open.length > 0 && open.at(-1)?.holder !== this) open.pop();
    const isHolder = Array.isArray(part) || isRecord(part);
    // An array's items count as soon as it is met, so that a long one is refused at once.
    values += Number(!Array.isArray(this)) + (Array.isArray(part) ? part.length : 0);
    requireWithinJsonLimits({ values, depth: open.length + Number(isHolder) }, name, file);
    if (typeof part === 'bigint' || typeof part === 'number') return jsonNumber(part);
    if (part === null || ['string', 'boolean', 'undefined'].includes(typeof part)) return part;

    const isCircle = open.some(({ holder }) => holder === part);
    if (isHolder && !isCircle) {
      open.push({ holder: part, key });
      return part;
    }
    const path = [...open.map((step) => step.key), key].slice(1).join('.');
    const fault = isCircle ? 'refers to an object that it is part of' : `is ${describe(part)}`;
    throw new InputError(`the ${name} must be plain JSON data, but "${path}" ${fault}`, { file });
  }

  try {
    return { text: JSON.stringify(root, spell, 1), file };
  } catch (error) {
    if (error instanceof InputError) throw error;
    throw new InputError(`the ${name} cannot be written as JSON: ${String(error)}`, { file });
  }
}
