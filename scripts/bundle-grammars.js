// Writes a module and its types for each grammar. `ohm generateBundles` does the same, but cannot let a grammar inherit
// from one in another file.
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { URL } from 'node:url';
import { generateTypes } from '@ohm-js/cli/src/helpers/generateTypes.js';
import { grammar } from 'ohm-js';

const folder = new URL('../grammar/', import.meta.url);
const fileOf = (name) => `${name.toLowerCase()}.ohm`;

function load(file) {
  const source = readFileSync(new URL(file, folder), 'utf8');
  const parent = /^\w+ <: (\w+)/m.exec(source)?.[1];
  return { parent, loaded: grammar(source, parent ? { [parent]: load(fileOf(parent)).loaded } : {}) };
}

function write(file, lines) {
  writeFileSync(new URL(file, folder), `${lines.filter(Boolean).join('\n')}\n`);
}

for (const file of readdirSync(folder).filter((name) => name.endsWith('.ohm'))) {
  const { parent, loaded } = load(file);
  const parentModule = parent && `'./${fileOf(parent)}-bundle.js'`;
  write(`${file}-bundle.js`, [
    "import { makeRecipe } from 'ohm-js';",
    parent && `import ${parent} from ${parentModule};`,
    `export default makeRecipe(${loaded.toRecipe(parent)});`,
  ]);
  write(`${file}-bundle.d.ts`, [
    parent && `import type { ${parent}ActionDict } from ${parentModule};`,
    generateTypes({ [loaded.name]: loaded }),
  ]);
}
