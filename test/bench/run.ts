// npm run bench [-- PART...]. docs/measurements.md gives the method.
import { mkdtempSync, rmSync } from 'node:fs';
import { cpus, tmpdir } from 'node:os';
import { join } from 'node:path';
import { benchmarkBackend } from './backend.js';
import { benchmarkCheck } from './check.js';
import { benchmarkEmitted } from './emitted.js';
import { benchmarkCorpus, benchmarkScaling, benchmarkStartUp } from './tool.js';

const parts = {
  emitted: benchmarkEmitted,
  startup: benchmarkStartUp,
  corpus: benchmarkCorpus,
  scaling: benchmarkScaling,
  check: benchmarkCheck,
  backend: benchmarkBackend,
};
const wanted = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(parts);
const unknown = wanted.find((name) => !(name in parts));
if (unknown) {
  console.error(`there is no benchmark "${unknown}": there are ${Object.keys(parts).join(', ')}`);
  process.exit(2);
}

console.log(`${cpus().length} cores of ${cpus()[0].model}, Node ${process.version}`);
const folder = mkdtempSync(join(tmpdir(), 'strideproof-bench-'));
try {
  for (const name of wanted) {
    console.log(`\n## ${name}`);
    await parts[name](folder);
  }
} finally {
  rmSync(folder, { recursive: true, force: true });
}
