import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { root } from '../support/environment.js';

/** The environment of a Python that has this checkout's back end installed and selected. `folder` takes its files. */
export function withBackend(folder) {
  const declared = /\[project\.entry-points\."triton\.backends"\]\n(\w+) = "(.*)"/;
  const [, name, module] = declared.exec(readFileSync(join(root, 'pyproject.toml'), 'utf8'));
  const metadata = join(folder, 'strideproof-0.dist-info');
  mkdirSync(metadata, { recursive: true });
  writeFileSync(join(metadata, 'METADATA'), 'Metadata-Version: 2.1\nName: strideproof\nVersion: 0\n');
  writeFileSync(join(metadata, 'entry_points.txt'), `[triton.backends]\n${name} = ${module}\n`);
  return {
    ...process.env,
    PYTHONPATH: [join(root, 'python'), folder, process.env.PYTHONPATH].filter(Boolean).join(delimiter),
    TRITON_CACHE_DIR: join(folder, 'cache'),
    TRITON_DEFAULT_BACKEND: name,
  };
}
