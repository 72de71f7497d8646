#!/usr/bin/env node
// `kubectl sherd POOL COMMAND`: runs a command against a pool in a cluster, through a forwarded port.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { fileURLToPath } from 'node:url';
import { Command } from 'commander';
import { SherdError, messageOf } from '../base/errors.js';
import { formatRecoveryKey } from '../format/recovery-key.js';
import { Kubectl } from './kubectl.js';
import { oneLine, printJson, printLines } from './output.js';

const MAIN = fileURLToPath(new URL('main.js', import.meta.url));
const LOCAL_COMMANDS = ['up', 'node', 'operator', 'sidecar', 'recover', 'erase', 'etcd-rejoin'];

async function runSherd(args: string[], variables: Record<string, string> = {}): Promise<number> {
  const child = spawn(process.execPath, [MAIN, ...args], { stdio: 'inherit', env: { ...process.env, ...variables } });
  // The terminal tells the command of Ctrl-C too, and it needs the port to abort its uploads.
  process.on('SIGINT', () => {});
  process.on('SIGTERM', () => child.kill('SIGTERM'));
  return ((await once(child, 'exit'))[0] as number | null) ?? 1;
}

async function printRecoveryKey(kubectl: Kubectl, pool: string, args: string[]): Promise<number> {
  if (args.some((it) => it !== '--json')) throw new SherdError('Invalid', 'here recovery-key takes only --json');
  const hex = (await kubectl.readSecret(`${pool}-keys`)).masterKey?.trim() ?? '';
  if (!/^[0-9a-f]{64}$/i.test(hex)) {
    const advice = 'A sealed pool gives it out by a vote: sherd quorum propose open master-key';
    throw new SherdError('Invalid', `The Secret ${pool}-keys holds no master key. ${advice}`);
  }
  const recoveryKey = formatRecoveryKey(Buffer.from(hex, 'hex'));
  await (args.length > 0 ? printJson({ recoveryKey }) : printLines([recoveryKey]));
  return 0;
}

async function run(pool: string, args: string[], flags: Record<string, string>): Promise<number> {
  if (args.includes('--help') || args[0] === 'help') return runSherd(args);
  if (!/^[a-z][a-z0-9-]*$/.test(pool)) throw new SherdError('Invalid', `${JSON.stringify(pool)} is not a pool's name`);
  if (LOCAL_COMMANDS.includes(args[0]!))
    throw new SherdError('Invalid', `${args[0]} does not talk to a pool; run "sherd ${args[0]}" instead`);
  const kubectl = new Kubectl(flags);
  await kubectl.run(['get', `storagepools.sherd.dev/${pool}`]);
  if (args[0] === 'recovery-key') return printRecoveryKey(kubectl, pool, args.slice(1));

  const variables = await kubectl.readSecret(`${pool}-admin`);
  const { protocol, hostname, port } = new URL(variables.SHERD_ENDPOINT!);
  const forward = await kubectl.forward(`service/${pool}`, port);
  const reach = { SHERD_ENDPOINT: `${protocol}//127.0.0.1:${forward.port}`, SHERD_TLS_NAME: hostname };
  return runSherd(args, { ...variables, ...reach }).finally(forward.close);
}

await new Command('kubectl sherd')
  .description('Runs a sherd command against a StoragePool, as its admin: kubectl sherd -n team vault status')
  .configureOutput({ outputError: (text, write) => write(oneLine(text)) })
  .option('-n, --namespace <name>', "the pool's namespace")
  .option('--context <name>', 'the context of the kubeconfig')
  .option('--kubeconfig <file>', 'the kubeconfig')
  .argument('<pool>', "the StoragePool's name")
  .argument('<command...>', 'a command and its arguments; "help" lists them')
  .passThroughOptions()
  .action(async (pool: string, args: string[], flags: Record<string, string>) => {
    const [rest, trailing] = takeKubectlFlags(args);
    process.exitCode = await run(pool, rest, { ...flags, ...trailing }).catch((error: unknown) => {
      process.stderr.write(oneLine(messageOf(error)));
      return 1;
    });
  })
  .parseAsync();

/** Users of kubectl put these anywhere, and no command of ours has a flag of their names. */
function takeKubectlFlags(args: string[]): [string[], Record<string, string>] {
  const [rest, flags]: [string[], Record<string, string>] = [[], {}];
  for (let at = 0; at < args.length; at++) {
    const match = rest.includes('--') ? null : /^(?:-n|--(namespace|context|kubeconfig))(?:=(.*))?$/.exec(args[at]!);
    if (match) flags[match[1] ?? 'namespace'] = match[2] ?? args[++at] ?? '';
    else rest.push(args[at]!);
  }
  return [rest.length > 0 ? rest : ['help'], flags];
}
