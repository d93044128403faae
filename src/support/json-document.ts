import type { ErrorObject, ValidateFunction } from 'ajv';
import type { JSONScanner, Node, ParseError } from 'jsonc-parser';
import { readAsset } from './assets.js';
import { InputError, type Place } from './errors.js';

export type JsonPath = readonly (string | number)[];

/** A JSON file that meets its schema, and can say where each part of it stands. */
export interface JsonDocument<T> {
  readonly value: T;
  placeOf(path: JsonPath): Place;
  /** The text of a part as it was written, which keeps every digit of a large integer. */
  spellingOf(path: JsonPath): string;
}

const DEEPEST_NESTING = 64;
const validators = new Map<string, ValidateFunction>();

export async function readJsonDocument<T>(content: string, file: string, schema: string): Promise<JsonDocument<T>> {
  const json = await import('jsonc-parser');
  const text = content.replace(/^\uFEFF/, '');
  const placeAt = (offset: number): Place => {
    const lines = text.slice(0, offset).split(/\r\n?|\n/);
    return { file, line: lines.length, column: lines.at(-1)!.length + 1 };
  };
  if (text.trim() === '') throw new InputError(`the file is empty, but a ${schema} is a JSON object`, { file });
  const errors: ParseError[] = [];
  const tree = nestsTooDeeply(text, json.createScanner(text, true))
    ? undefined
    : json.parseTree(text, errors, { allowTrailingComma: true });
  if (errors[0]) {
    const reason = json.printParseErrorCode(errors[0].error).replace(/\B[A-Z]/g, ' $&');
    // Python's json module writes these words bare.
    const hint = /^-?(?:NaN|Infinity)/.test(text.slice(errors[0].offset))
      ? '; write "nan", "inf" or "-inf", in quotes'
      : '';
    throw new InputError(`the ${schema} is not valid JSON: ${reason.toLowerCase()}${hint}`, placeAt(errors[0].offset));
  }
  if (!tree) throw new InputError(`the ${schema} nests deeper than the limit of ${DEEPEST_NESTING}`, { file });
  const repeated = repeatedKey(tree);
  if (repeated) throw new InputError(`the key "${repeated.value}" is given twice`, placeAt(repeated.offset));

  const nodeAt = (path: JsonPath): Node => json.findNodeAtLocation(tree, [...path]) ?? nodeAt(path.slice(0, -1));
  const document: JsonDocument<T> = {
    value: structuredClone(json.getNodeValue(tree)) as T,
    placeOf: (path) => placeAt(nodeAt(path).offset),
    spellingOf: (path) => text.slice(nodeAt(path).offset, nodeAt(path).offset + nodeAt(path).length),
  };
  const validate = await validatorFor(schema);
  if (!validate(document.value)) throw schemaError(validate.errors![0]!, schema, document);
  return document;
}

/** The parser recurses, and skips a stray closer without returning. So only a matching one counts. */
function nestsTooDeeply(text: string, scanner: JSONScanner): boolean {
  const closers: string[] = [];
  for (scanner.scan(); scanner.getTokenOffset() < text.length; scanner.scan()) {
    const first = text[scanner.getTokenOffset()];
    if (first === '[' || first === '{') closers.push(first === '[' ? ']' : '}');
    else if (first === closers.at(-1)) closers.pop();
    if (closers.length > DEEPEST_NESTING) return true;
  }
  return false;
}

function repeatedKey(node: Node): Node | undefined {
  const seen = new Set<unknown>();
  for (const child of node.children ?? []) {
    const key = node.type === 'object' ? child.children![0]! : undefined;
    if (key && seen.has(key.value)) return key;
    if (key) seen.add(key.value);
    const inner = repeatedKey(child);
    if (inner) return inner;
  }
  return undefined;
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
