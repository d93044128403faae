// Audits one kernel for each line of input, with the library that the first argument names. See product.py.
import process from 'node:process';
import { createInterface } from 'node:readline';
import { pathToFileURL } from 'node:url';

const { audit, InputError } = await import(pathToFileURL(process.argv[2]).href);

for await (const line of createInterface({ input: process.stdin })) {
  const { ttir, contract } = JSON.parse(line);
  const report = await audit(ttir, { contract, checks: ['safety'] }).then(
    ({ kernels }) => kernels[0],
    (error) => ({ failure: error instanceof InputError ? 'refused' : 'crashed', message: String(error.stack) }),
  );
  const { user, system } = process.cpuUsage();
  process.stdout.write(JSON.stringify({ report, seconds: (user + system) / 1e6 }) + '\n');
}
process.exit();
