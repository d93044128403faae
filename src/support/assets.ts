import { readdirSync, readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';

/** The path of a file that ships with the package, such as `rules/exact.dl`. */
export function assetPath(relative: string): string {
  return fileURLToPath(new URL(`../../${relative}`, import.meta.url));
}

export function readAsset(relative: string): string {
  return readFileSync(assetPath(relative), 'utf8');
}

export function listAssets(folder: string): string[] {
  return readdirSync(assetPath(folder)).sort();
}
