import { readAsset } from '../support/assets.js';

export function packageVersion(): string {
  return (JSON.parse(readAsset('package.json')) as { version: string }).version;
}
