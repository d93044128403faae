import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join, sep } from 'node:path';
import { expect, it } from 'vitest';
import { root } from './support/environment.js';

it('lets each stage import only those before it in docs/architecture.md', () => {
  const table = readFileSync(join(root, 'docs/architecture.md'), 'utf8').split('## Stages')[1].split('\n## ')[0];
  const order = table.match(/^\| `[^|]*/gm).flatMap((cell) => cell.match(/[\w.]+/g));
  const rankOf = (path) => order.indexOf(path.split(sep)[0]);
  const files = readdirSync(join(root, 'src'), { recursive: true, encoding: 'utf8' }).filter((name) =>
    name.endsWith('.ts'),
  );
  const backward = files.flatMap((file) =>
    [...readFileSync(join(root, 'src', file), 'utf8').matchAll(/(?:from |import\()'(\.[^']*)'/g)]
      .map(([, target]) => join(dirname(file), target))
      .filter((target) => rankOf(target) > rankOf(file))
      .map((target) => `${file} imports ${target}`),
  );
  expect(files.filter((file) => rankOf(file) < 0)).toEqual([]);
  expect(backward).toEqual([]);
});
