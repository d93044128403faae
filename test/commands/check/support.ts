import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { root } from '../../support/environment.js';

const folder = join(root, 'test/commands/check/suite');

/** A library and its pytest suite, as files for a sandbox. */
export const SUITE = Object.fromEntries(
  readdirSync(folder)
    .filter((name) => name.endsWith('.py'))
    .map((name) => [name, readFileSync(join(folder, name), 'utf8')]),
);

/** Each kernel's entries, by name. */
export const entriesIn = (json) =>
  Object.fromEntries(
    JSON.parse(json).kernels.map(({ name, scope }) => [name, scope.entries.map((entry) => entry.function).sort()]),
  );

export const errorsIn = (json) =>
  JSON.parse(json).kernels.flatMap(({ name, findings }) =>
    findings.filter(({ severity }) => severity === 'error').map(({ check }) => `${name} ${check}`),
  );
