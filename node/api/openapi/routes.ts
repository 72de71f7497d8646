// Every route of the Sherd API, with the schemas that its handler uses. A test compares this list with Express's own.
import { z } from 'zod';
import { declarationSchema, identitySchema, keyInfoSchema, keyQuotaSchema, quotaSchema } from '../../schemas/access.js';
import { certificatesSchema } from '../../schemas/certificates.js';
import { FILE_OPERATIONS } from '../../schemas/files.js';
import { fragmentMapSchema } from '../../schemas/fragment-map.js';
import { lostPageSchema } from '../../schemas/lost.js';
import {
  logPageSchema,
  piecesSchema,
  proposalListSchema,
  quorumDeclarationSchema,
  quorumProblemsSchema,
  sharesRequestSchema,
  submissionSchema,
} from '../../schemas/quorum.js';
import { healthSchema, statusSchema, upkeepReportSchema } from '../../schemas/status.js';
import { drainSchema, jobNameSchema, orderSchema } from '../../schemas/upkeep.js';
import { fragmentsQuery } from '../fragment-routes.js';
import { creationQuery, keyQuotaQuery, rightsQuery, rotationQuery } from '../key-routes.js';
import { lostQuery } from '../lost-routes.js';
import { logQuery } from '../quorum-routes.js';
import { quotaQuery } from '../quota-routes.js';
import { drainQuery, orderQuery } from '../upkeep-routes.js';

export interface Route {
  /** What a generated client calls it. */
  id: string;
  summary: string;
  /** By default `admin`. `key` is any access key, and `operator` that certificate on the control port. */
  caller?: 'anyone' | 'key' | 'keyOrMember' | 'member' | 'admin' | 'operator';
  /** Those parts of the path that are not just any text. */
  params?: Record<string, z.ZodType>;
  query?: z.ZodObject;
  request?: z.ZodType;
  /** Without it, the route answers 204. */
  reply?: z.ZodType;
  status?: 201 | 202;
  /** Which of the two bodies is a parcel, with this JSON as its head. */
  parcel?: 'request' | 'reply';
  /** Which of the two bodies is plain bytes. */
  bytes?: 'request' | 'reply';
}

type Routes = Record<`${'GET' | 'PUT' | 'POST' | 'DELETE'} /${string}`, Route>;

const pool: Routes = {
  'GET /openapi.json': { id: 'getOpenApi', summary: 'Gives this description', caller: 'anyone', reply: z.object({}) },
  'GET /health': { id: 'getHealth', summary: 'Tells how the nodes are', reply: healthSchema },
  'GET /status': { id: 'getStatus', summary: "Walks every block's record, and tells all", reply: statusSchema },
  'GET /lost': { id: 'listLost', summary: 'Names what has a lost block', query: lostQuery, reply: lostPageSchema },
  'DELETE /nodes/{name}': { id: 'forgetNode', summary: 'Forgets a node that was drained for good and has stopped' },
  'GET /nodes/{name}/drain': { id: 'getDrain', summary: 'Tells how far a drain is', reply: drainSchema },
  'PUT /nodes/{name}/drain': { id: 'startDrain', summary: 'Starts a drain', query: drainQuery, reply: drainSchema },
  'DELETE /nodes/{name}/drain': { id: 'cancelDrain', summary: 'Cancels a drain' },
  'PUT /declared': {
    id: 'declare',
    summary: 'Sets the layout, buckets and access keys',
    caller: 'operator',
    request: declarationSchema,
  },
  'GET /certificates': {
    id: 'getCertificates',
    summary: 'Gives digests of the certificates in use',
    caller: 'operator',
    reply: certificatesSchema,
  },
};

const upkeep: Routes = {
  'GET /upkeep': { id: 'getUpkeep', summary: 'Tells what each job does, or last did', reply: upkeepReportSchema },
  'POST /upkeep/{job}': {
    id: 'placeOrder',
    summary: 'Orders a pass of a job',
    params: { job: jobNameSchema },
    query: orderQuery,
    reply: orderSchema,
    status: 202,
  },
  'GET /orders/{id}': { id: 'getOrder', summary: 'Tells how far an order is', reply: orderSchema },
};

const keys: Routes = {
  'GET /identity': { id: 'getIdentity', summary: 'Tells which key signed', caller: 'key', reply: identitySchema },
  'GET /keys': { id: 'listKeys', summary: 'Lists the access keys', reply: z.array(keyInfoSchema) },
  'POST /keys/{name}': {
    id: 'createKey',
    summary: 'Makes a key, and gives its secret',
    query: creationQuery,
    reply: keyInfoSchema,
    status: 201,
  },
  'DELETE /keys/{name}': { id: 'revokeKey', summary: 'Revokes a key', reply: keyInfoSchema },
  'PUT /keys/{name}/grants': { id: 'allow', summary: 'Adds rights', query: rightsQuery, reply: keyInfoSchema },
  'DELETE /keys/{name}/grants': { id: 'deny', summary: 'Takes rights away', query: rightsQuery, reply: keyInfoSchema },
  'POST /keys/{name}/secret': {
    id: 'rotateKey',
    summary: 'Gives a key a new secret',
    query: rotationQuery,
    reply: keyInfoSchema,
  },
  'GET /keys/{name}/quota': { id: 'getKeyQuota', summary: "Tells a key's quota", reply: keyQuotaSchema },
  'PUT /keys/{name}/quota': {
    id: 'setKeyQuota',
    summary: "Sets a key's quota",
    query: keyQuotaQuery,
    reply: keyQuotaSchema,
  },
  'DELETE /keys/{name}/quota': { id: 'liftKeyQuota', summary: "Lifts a key's quota", reply: keyQuotaSchema },
};

const buckets: Routes = {
  'GET /buckets/{name}/quota': { id: 'getQuota', summary: "Tells a bucket's quota", reply: quotaSchema },
  'PUT /buckets/{name}/quota': { id: 'setQuota', summary: 'Sets a quota', query: quotaQuery, reply: quotaSchema },
  'DELETE /buckets/{name}/quota': { id: 'liftQuota', summary: 'Lifts a quota', reply: quotaSchema },
  'GET /buckets/{name}/fragments': {
    id: 'mapFragments',
    summary: "Tells where an object's fragments lie",
    query: fragmentsQuery,
    reply: fragmentMapSchema,
  },
};

const files: Routes = Object.fromEntries(
  Object.entries(FILE_OPERATIONS).map(([name, { signed, ...route }]): [string, Route] => [
    `POST /files/${name}`,
    { ...route, id: `${name}Files`, caller: signed ? 'key' : 'anyone' },
  ]),
);

const quorum: Routes = {
  'GET /quorum/log': {
    id: 'readQuorumLog',
    summary: 'Gives a page of the log',
    caller: 'keyOrMember',
    query: logQuery,
    reply: logPageSchema,
  },
  'POST /quorum/log': {
    id: 'submitEntry',
    summary: 'Appends a signed entry, with its shares',
    caller: 'keyOrMember',
    request: submissionSchema,
  },
  'GET /quorum/proposals': {
    id: 'listProposals',
    summary: 'Lists the open proposals, and the latest others',
    caller: 'keyOrMember',
    reply: proposalListSchema,
  },
  'POST /quorum/shares': {
    id: 'getOwnShares',
    summary: 'Gives a member their encrypted shares',
    caller: 'member',
    request: sharesRequestSchema,
    reply: piecesSchema,
  },
  'GET /quorum/proposals/{id}/shares': {
    id: 'getReleasedShares',
    summary: 'Gives the requester the approved shares',
    caller: 'member',
    reply: piecesSchema,
  },
  'PUT /quorum/documents/{id}': {
    id: 'putDocument',
    summary: "Stores a document's ciphertext",
    caller: 'keyOrMember',
    bytes: 'request',
  },
  'GET /quorum/documents/{id}': {
    id: 'getDocument',
    summary: "Gives a document's ciphertext",
    caller: 'member',
    bytes: 'reply',
  },
  'PUT /quorum/declared': {
    id: 'declareQuorum',
    summary: 'Tells which members the resources ask for',
    caller: 'operator',
    request: quorumDeclarationSchema,
    reply: quorumProblemsSchema,
  },
};

/** By the tag under which they are listed. */
export const ROUTES = { pool, upkeep, keys, buckets, files, quorum };
