// How a certificate says that its holder is less than a full node.
export const LIMITED_ROLES = ['public', 'quorum'] as const;
export type LimitedRole = (typeof LIMITED_ROLES)[number];

/** A quorum node's certificate also says which node it is, and for which member's public key it stands. */
export interface Limit {
  role: LimitedRole;
  node?: string;
  member?: string;
}

const [NODE_URI, MEMBER_URI] = ['urn:sherd:node:', 'urn:sherd:member:'];

/** It stands in place of a node's DNS name, so a release that knows no roles takes the holder for no node at all. */
export const dnsNameOf = (role: LimitedRole): string => `${role}.sherd.internal`;

/** The subject alternative names of a certificate with this limit. */
export function namesOf({ role, node, member }: Limit): { dnsNames: string[]; uris: string[] } {
  return { dnsNames: [dnsNameOf(role)], uris: role === 'quorum' ? [NODE_URI + node, MEMBER_URI + member] : [] };
}

/** Takes the names as Node.js prints them, which escapes a comma within one. A wildcard names no role. */
export function limitOf(subjectAltName: string = ''): Limit | undefined {
  const names = subjectAltName.split(', ');
  const role = LIMITED_ROLES.find((it) => names.some((name) => name.toLowerCase() === `dns:${dnsNameOf(it)}`));
  if (role !== 'quorum') return role && { role };
  const after = (uri: string): string | undefined =>
    names.find((it) => it.startsWith(`URI:${uri}`))?.slice(`URI:${uri}`.length);
  return { role, node: after(NODE_URI), member: after(MEMBER_URI) };
}

/** The least that a node with these roles can do with. Undefined if it must be a full node. */
export function limitFor(node: { name: string; roles: string[]; member?: { publicKey: string } }): Limit | undefined {
  const role = LIMITED_ROLES.find((it) => node.roles.every((own) => own === it));
  return role === 'quorum' ? { role, node: node.name, member: node.member?.publicKey } : role && { role };
}

export function isSameLimit(a: Limit, b: Limit | undefined): boolean {
  return a.role === b?.role && a.node === b.node && a.member === b.member;
}
