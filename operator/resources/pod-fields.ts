import { z } from 'zod';
import { intOrString, objectName } from './fields.js';

const quantity = intOrString.meta({
  ...intOrString.meta(),
  pattern: String.raw`^[0-9]+(\.[0-9]+)?([mkMGTP]|[KMGTP]i)?$`,
});
const quantities = z.record(z.string(), quantity).optional();
const labels = z.record(z.string(), z.string()).optional();
const texts = z.array(z.string()).optional();

const toleration = z.object({
  key: z.string().optional().describe("The taint's key. Leave it out to match every key."),
  operator: z.enum(['Equal', 'Exists']).optional().describe("Whether the taint's value must be equal, or may be any."),
  value: z.string().optional().describe("The taint's value."),
  effect: z
    .enum(['NoSchedule', 'PreferNoSchedule', 'NoExecute'])
    .optional()
    .describe("The taint's effect. Leave it out to match every effect."),
  tolerationSeconds: z.int32().optional().describe('How long a pod stays on a host after a NoExecute taint appears.'),
});

const requirements = z
  .array(
    z.object({
      key: z.string().describe('The label or field.'),
      operator: z.enum(['In', 'NotIn', 'Exists', 'DoesNotExist', 'Gt', 'Lt']).describe('How its value is compared.'),
      values: texts.describe('What it is compared with.'),
    }),
  )
  .optional();

const matchExpressions = requirements.describe('Conditions on labels, all of which must hold.');
const selector = z.object({ matchLabels: labels.describe('Labels that must be there.'), matchExpressions }).optional();
const topologyKey = z.string().describe('The label of a host whose value names its domain.');
const weight = z.int().min(1).max(100).describe('How much this wish counts.');

const podChoice = {
  labelSelector: selector.describe('The pods that count.'),
  matchLabelKeys: texts.describe('Labels in which they must equal this pod.'),
};

const hostTerm = z.object({ matchExpressions, matchFields: requirements.describe("Conditions on the host's fields.") });

const nodeAffinity = z.object({
  requiredDuringSchedulingIgnoredDuringExecution: z
    .object({ nodeSelectorTerms: z.array(hostTerm).describe('A host must meet one of these.') })
    .optional()
    .describe('What a host must be.'),
  preferredDuringSchedulingIgnoredDuringExecution: z
    .array(z.object({ weight, preference: hostTerm.describe('The hosts that are wished for.') }))
    .optional()
    .describe('What a host should be.'),
});

const podTerm = z.object({
  ...podChoice,
  mismatchLabelKeys: texts.describe('Labels in which they must differ from this pod.'),
  namespaces: texts.describe("Their namespaces. The default is the pool's."),
  namespaceSelector: selector.describe('Further namespaces, by their labels.'),
  topologyKey,
});

const podAffinity = z
  .object({
    requiredDuringSchedulingIgnoredDuringExecution: z.array(podTerm).optional().describe('Demands.'),
    preferredDuringSchedulingIgnoredDuringExecution: z
      .array(z.object({ weight, podAffinityTerm: podTerm.describe('The pods that the wish is about.') }))
      .optional()
      .describe('Wishes.'),
  })
  .optional();

const honoured = z.enum(['Honor', 'Ignore']).optional();

const spreadConstraint = z.object({
  ...podChoice,
  topologyKey,
  maxSkew: z.int32().min(1).describe('By how many pods two domains may differ.'),
  whenUnsatisfiable: z.enum(['DoNotSchedule', 'ScheduleAnyway']).describe('Whether this is a demand or a wish.'),
  minDomains: z.int32().min(1).optional().describe('How many domains there must be.'),
  nodeAffinityPolicy: honoured.describe('Whether only hosts that the pod could choose count.'),
  nodeTaintsPolicy: honoured.describe('Whether only hosts whose taints it tolerates count.'),
});

/** What the user may say about any pod of a pool. */
export const podFields = z.object({
  resources: z
    .object({
      requests: quantities.describe('What the scheduler sets aside, such as cpu and memory.'),
      limits: quantities.describe('The most that the container may use.'),
    })
    .optional()
    .describe("Compute resources of each pod's main container. The default is small requests and no limits."),
  nodeSelector: labels.describe('Labels that a host must have to run these pods.'),
  tolerations: z.array(toleration).optional().describe('Taints that these pods tolerate.'),
  affinity: z
    .object({
      nodeAffinity: nodeAffinity.optional().describe('Which hosts to choose.'),
      podAffinity: podAffinity.describe('Which pods to stay near.'),
      podAntiAffinity: podAffinity.describe("Which pods to keep away from, in place of the operator's own rule."),
    })
    .optional()
    .describe('As in a pod.'),
  topologySpreadConstraints: z
    .array(spreadConstraint)
    .optional()
    .describe("As in a pod, in place of the operator's own rule."),
  priorityClassName: objectName.optional().describe("The pods' PriorityClass."),
});

export type PodFields = z.output<typeof podFields>;
