import { Option, type Command } from 'commander';
import { parseAddress } from '../base/address.js';
import { stopSignal } from './stop-signal.js';

interface Options {
  nodeImage: string;
  etcdImage: string;
  imagePullPolicy: string;
  imagePullSecret?: string[];
  namespace?: string;
  operatorNamespace?: string;
  probes?: string;
  logLevel: 'debug' | 'info' | 'warn' | 'error';
}

export function register(program: Command): void {
  program
    .command('operator')
    .description('run the Kubernetes operator, which the Helm chart installs')
    .requiredOption('--node-image <image>', 'the image of the nodes, for pools that name none')
    .requiredOption('--etcd-image <image>', 'the image of etcd, for pools that name none')
    .addOption(
      new Option('--image-pull-policy <policy>', 'when the images are pulled, for pools that do not say')
        .choices(['Always', 'IfNotPresent', 'Never'])
        .default('IfNotPresent'),
    )
    .option('--image-pull-secret <name...>', 'Secrets for pulling the images, for pools that name none')
    .option('--namespace <name>', 'the only namespace whose pools it runs (default: all)')
    .option('--operator-namespace <name>', "the namespace of the operator's pods and of their Lease")
    .option('--probes <address>', 'HOST:PORT for /livez, /readyz and /metrics')
    .addOption(
      new Option('--log-level <level>', 'how much to log').choices(['debug', 'info', 'warn', 'error']).default('info'),
    )
    .action(async ({ logLevel, imagePullSecret = [], probes, ...rest }: Options) => {
      const address =
        probes === undefined ? undefined : (parseAddress(probes) ?? program.error('--probes takes HOST:PORT'));
      const { signal } = stopSignal();
      const { createLog } = await import('../base/log.js');
      const { runOperator } = await import('../../operator/operator.js');
      await runOperator(
        { ...rest, imagePullSecrets: imagePullSecret, probes: address },
        createLog('operator', logLevel),
        signal,
      );
    });
}
