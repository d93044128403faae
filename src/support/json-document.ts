import type { ErrorObject, ValidateFunction } from 'ajv';
import { readAsset } from './assets.js';
import { InputError, type Place } from './errors.js';
import type { JsonPath } from './json-tree.js';

export type { JsonPath };

/** A JSON file that meets its schema, and can say where each part of it stands. */
export interface JsonDocument<T> {
  readonly value: T;
  placeOf(path: JsonPath): Place;
  /** The text of a number as it was written, which keeps every digit of a large integer. */
  spellingOf(path: JsonPath): string;
}

const DEEPEST_NESTING = 64;
const MOST_VALUES = 2 ** 24;
const validators = new Map<string, ValidateFunction>();

export async function readJsonDocument<T>(content: string, file: string, schema: string): Promise<JsonDocument<T>> {
  const { JsonTree, measureJson } = await import('./json-tree.js');
  const text = content.replace(/^\uFEFF/, '');
  const placeAt = (offset: number): Place => {
    const lines = text.slice(0, offset).split(/\r\n?|\n/);
    return { file, line: lines.length, column: lines.at(-1)!.length + 1 };
  };
  if (text.trim() === '') throw new InputError(`the file is empty, but a ${schema} is a JSON object`, { file });
  requireWithinJsonLimits(measureJson(text), schema, file);
  const tree = new JsonTree(text);
  if (tree.syntaxError) {
    const { reason, offset } = tree.syntaxError;
    // Python's json module writes these words bare.
    const hint = /^-?(?:NaN|Infinity)/.test(text.slice(offset)) ? '; write "nan", "inf" or "-inf", in quotes' : '';
    throw new InputError(`the ${schema} is not valid JSON: ${reason}${hint}`, placeAt(offset));
  }
  const repeated = tree.repeatedKey;
  if (repeated) throw new InputError(`the key "${repeated.key}" is given twice`, placeAt(repeated.offset));

  const document: JsonDocument<T> = {
    value: tree.value as T,
    placeOf: (path) => placeAt(tree.offsetOf(path)),
    spellingOf: (path) => tree.spellingOf(path),
  };
  const validate = await validatorFor(schema);
  if (!validate(document.value)) throw schemaError(validate.errors![0]!, schema, document);
  return document;
}

export function requireWithinJsonLimits(
  { depth, values }: { depth: number; values: number },
  name: string,
  file: string,
): void {
  if (depth > DEEPEST_NESTING)
    throw new InputError(`the ${name} nests deeper than the limit of ${DEEPEST_NESTING}`, { file });
  if (values > MOST_VALUES)
    throw new InputError(`the ${name} has more values than the limit of ${MOST_VALUES}`, { file });
}

async function validatorFor(schema: string): Promise<ValidateFunction> {
  if (!validators.has(schema)) {
    const { Ajv } = await import('ajv');
    const ajv = new Ajv({ allowUnionTypes: true, validateSchema: false, verbose: true });
    validators.set(schema, ajv.compile(JSON.parse(readAsset(`schemas/${schema}.schema.json`)) as object));
  }
  return validators.get(schema)!;
}

function schemaError(error: ErrorObject, schema: string, document: JsonDocument<unknown>): InputError {
  const steps = error.instancePath.split('/').slice(1);
  const path = steps.map((step) => (/^\d+$/.test(step) ? Number(step) : step.replaceAll('~1', '/')));
  const subject = path.length > 0 ? `"${path.join('.')}"` : `a ${schema}`;
  if (error.keyword === 'additionalProperties') {
    const key = String(error.params.additionalProperty);
    const known = Object.keys(error.parentSchema?.properties as object).filter((name) => name !== '$schema');
    return new InputError(`unknown key "${key}": ${subject} has ${known.join(', ')}`, document.placeOf([...path, key]));
  }
  const allowed = error.keyword === 'enum' ? `: ${(error.params.allowedValues as string[]).join(', ')}` : '';
  return new InputError(`${subject} ${error.message?.replaceAll(',', ' or ')}${allowed}`, document.placeOf(path));
}
