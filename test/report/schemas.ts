import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Ajv } from 'ajv';
import addFormats from 'ajv-formats';
import { root } from '../support/environment.js';

/** A function that lists how a value breaks a schema. */
function checker(path, options = {}) {
  // The SARIF schema is of draft 4, and differs from draft 7 only in these two keys.
  const { $schema, id, ...schema } = JSON.parse(readFileSync(join(root, path), 'utf8'));
  const validate = addFormats(new Ajv({ allowUnionTypes: true, ...options })).compile(schema);
  return (value) => (validate(value) ? [] : validate.errors);
}

export const reportErrors = checker('schemas/report.schema.json');
export const contractErrors = checker('schemas/contract.schema.json');
export const sarifErrors = checker('node_modules/@microsoft/jest-sarif/lib/schemas/sarif-2.1.0-rtm.5.json', {
  strict: false,
  unicodeRegExp: false,
});
