import { z } from 'zod';
import { matching, objectName, rules } from './fields.js';

const door = z
  .object({
    secret: objectName
      .optional()
      .describe('A Secret with tls.crt and tls.key. Without it the operator issues a certificate.'),
    dnsNames: z
      .array(matching(/^(\*\.)?[a-z0-9]([a-z0-9.-]*[a-z0-9])?$/, 253, 'a DNS name'))
      .max(16)
      .optional()
      .describe("Names for the operator's certificate, beside those of the Service."),
    required: z.boolean().default(false).describe('Whether the plain port 9000 is closed.'),
  })
  .meta(rules({ rule: '!has(self.secret) || !has(self.dnsNames)', message: 'takes secret or dnsNames, not both' }));

const tls = z.object({
  rotation: z
    .int32()
    .min(0)
    .optional()
    .describe("Change this number to replace the operator's authorities of the nodes and of etcd."),
  authoritySecret: objectName
    .optional()
    .describe("A Secret with the tls.crt and tls.key of your own authority, which then signs the nodes' certificates."),
  etcdAuthoritySecret: objectName.optional().describe("The same for the certificates of the pool's etcd."),
  door: door.optional().describe('With this, gateways also serve S3 over TLS, on port 9443.'),
});

const networkPolicy = z.object({
  enabled: z.boolean().default(true).describe('Whether the operator makes NetworkPolicies for the pods.'),
  clientNamespaces: z
    .array(objectName)
    .max(64)
    .optional()
    .describe("The only namespaces, beside the pool's own, that may reach S3. The default is anyone."),
});

export const securityFields = {
  tls: tls.optional().describe("The pool's certificates. By default the operator issues and renews them all."),
  networkPolicy: networkPolicy.optional().describe("Who may reach the pool's ports."),
};
