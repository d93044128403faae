// The script of the threads that Z3 starts. They load its glue afresh, so they need `rememberEntries` too.
import { createRequire } from 'node:module';
import { rememberEntries } from './function-table.js';

WebAssembly.Instance = class extends WebAssembly.Instance {
  constructor(module: WebAssembly.Module, imports?: WebAssembly.Imports) {
    super(module, imports);
    rememberEntries(this);
  }
};
createRequire(import.meta.url)('z3-solver/build/z3-built');
