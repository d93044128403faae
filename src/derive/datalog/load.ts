import { existsSync } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { readAsset } from '../../support/assets.js';
import { compileProgram } from './compile.js';
import type { RuleSet } from './program.js';

const programs = new Map<string, Promise<RuleSet>>();

/** The program `rules/<name>.dl`. */
export async function loadProgram(name: string): Promise<RuleSet> {
  if (!programs.has(name)) programs.set(name, load(name));
  return programs.get(name)!;
}

async function load(name: string): Promise<RuleSet> {
  // The build writes `dist/rules/`. There is no `src/rules/`, so the sources never run a stale translation.
  const translated = new URL(`../../rules/${name}.json`, import.meta.url);
  if (existsSync(translated)) return JSON.parse(await readFile(translated, 'utf8')) as RuleSet;
  return compileProgram(`${name}.dl`, (path) => readAsset(`rules/${path}`));
}
