import { stringify } from 'yaml';
import { z } from 'zod';
import { GROUP, rules, VERSION, type Rule } from './fields.js';
import { QUORUM_NODE_CLASS_RULE, quorumNodeSpecSchema, quorumNodeStatusSchema } from './quorum-node.js';
import { MAX_POOL_NAME, POOL_CLASS_RULES, poolSpecSchema, poolStatusSchema } from './storage-pool.js';

interface Definition {
  kind: string;
  shortNames: string[];
  description: string;
  spec: z.ZodType;
  status: z.ZodType;
  nameRules: Rule[];
  /** Those that compare an edit with the status. */
  editRules: Rule[];
  columns: { name: string; type: string; jsonPath: string; priority?: number }[];
}

const NAME_SPELLING: Rule = {
  rule: "self.metadata.name.matches('^[a-z][a-z0-9-]*$')",
  message: 'metadata.name must be lower-case letters, digits and dashes, starting with a letter',
};

const DEFINITIONS: Definition[] = [
  {
    kind: 'StoragePool',
    shortNames: ['pool', 'pools'],
    description: 'One Sherd storage cluster, with its own nodes, keys and catalog.',
    spec: poolSpecSchema,
    status: poolStatusSchema,
    nameRules: [
      {
        rule: `size(self.metadata.name) <= ${MAX_POOL_NAME}`,
        message: `metadata.name must have at most ${MAX_POOL_NAME} characters, because the names of the pool's pods start with it`,
      },
    ],
    editRules: POOL_CLASS_RULES,
    columns: [
      { name: 'Nodes', type: 'string', jsonPath: '.status.nodes' },
      { name: 'Coding', type: 'string', jsonPath: '.status.coding' },
      { name: 'Can-Lose', type: 'integer', jsonPath: '.status.tolerance' },
      { name: 'Domain', type: 'string', jsonPath: '.spec.failureDomain' },
    ],
  },
  {
    kind: 'QuorumNode',
    shortNames: [],
    description: "A node that stands for one member of a pool's quorum.",
    spec: quorumNodeSpecSchema,
    status: quorumNodeStatusSchema,
    nameRules: [
      {
        // The StatefulSet POOL-quorum-NAME may have 52 characters.
        rule: 'size(self.metadata.name) + size(self.spec.pool) <= 44',
        message:
          "metadata.name and spec.pool must have at most 44 characters together, because the pod's name holds both",
      },
    ],
    editRules: [QUORUM_NODE_CLASS_RULE],
    columns: [
      { name: 'Pool', type: 'string', jsonPath: '.spec.pool' },
      { name: 'Standing', type: 'string', jsonPath: '.status.conditions[?(@.type=="Member")].reason' },
      { name: 'Proposal', type: 'string', jsonPath: '.status.proposal' },
    ],
  },
];

function openApiSchema(schema: z.ZodType): object {
  return z.toJSONSchema(schema, {
    target: 'openapi-3.0',
    io: 'input',
    // A structural schema may not say in `anyOf` what this extension already says.
    override: ({ jsonSchema }) => {
      if (jsonSchema['x-kubernetes-int-or-string']) delete jsonSchema.anyOf;
    },
  });
}

function pluralOf(kind: string): string {
  return `${kind.toLowerCase()}s`;
}

function render(definition: Definition, annotations?: Record<string, string>): string {
  const { kind, shortNames, description } = definition;
  const plural = pluralOf(kind);
  const ready = (field: string): string => `.status.conditions[?(@.type=="Ready")].${field}`;
  const additionalPrinterColumns = [
    { name: 'Ready', type: 'string', jsonPath: ready('status') },
    ...definition.columns,
    { name: 'Reason', type: 'string', jsonPath: ready('reason') },
    { name: 'Age', type: 'date', jsonPath: '.metadata.creationTimestamp' },
    { name: 'Message', type: 'string', jsonPath: ready('message'), priority: 1 },
  ];
  const openAPIV3Schema = {
    type: 'object',
    description,
    required: ['spec'],
    ...rules(NAME_SPELLING, ...definition.nameRules, ...definition.editRules),
    properties: {
      apiVersion: { type: 'string', description: 'The version of this schema.' },
      kind: { type: 'string', description: 'The kind of this resource.' },
      metadata: { type: 'object' },
      spec: openApiSchema(definition.spec),
      status: openApiSchema(definition.status),
    },
  };
  const version = { name: VERSION, served: true, storage: true, subresources: { status: {} } };
  const crd = {
    apiVersion: 'apiextensions.k8s.io/v1',
    kind: 'CustomResourceDefinition',
    metadata: { name: `${plural}.${GROUP}`, annotations },
    spec: {
      group: GROUP,
      scope: 'Namespaced',
      names: { kind, plural, singular: kind.toLowerCase(), shortNames, categories: ['sherd'] },
      versions: [{ ...version, additionalPrinterColumns, schema: { openAPIV3Schema } }],
    },
  };
  return `# Generated from operator/resources/ by \`npm run crds\`.\n${stringify(crd, { lineWidth: 0, aliasDuplicateObjects: false })}`;
}

/**
 * Every generated file, by its path in the repository. The chart holds the CRDs as a template, since Helm never
 * upgrades what lies in a chart's crds/ folder. `keep` stops an uninstall from deleting them, and every pool with them.
 */
export function crdFiles(): Record<string, string> {
  const kept = DEFINITIONS.map((it) => render(it, { 'helm.sh/resource-policy': 'keep' })).join('---\n');
  return {
    ...Object.fromEntries(DEFINITIONS.map((it) => [`crds/${pluralOf(it.kind)}.yaml`, render(it)])),
    'charts/sherd/templates/crds.yaml': `{{- if .Values.crds.install }}\n${kept}{{- end }}\n`,
  };
}
