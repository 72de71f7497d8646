import { z } from 'zod';
import { MEMBER_HEADER } from '../../format/quorum/member-proof.js';
import { API_PREFIX } from '../../schemas/status.js';
import { ROUTES, type Route } from './routes.js';

const SECURITY = {
  anyone: [{}, { sigV4: [] }],
  key: [{ sigV4: [] }],
  keyOrMember: [{ sigV4: [] }, { member: [] }],
  member: [{ member: [] }],
  admin: [{ sigV4: [] }],
  operator: [{ operator: [] }],
};
const CALLERS = {
  anyone: 'It needs no signature.',
  key: 'It takes any access key.',
  keyOrMember: "It takes any access key, or a member's proof.",
  member: "It takes a member's proof.",
  admin: "It takes the admin's key.",
  operator: 'It is served on the control port only.',
};
const BYTES = { 'application/octet-stream': {} };
const errorSchema = z.object({ Code: z.string(), Message: z.string(), RequestId: z.string() });

/** The Sherd API in OpenAPI 3.1. */
export function describeApi(): object {
  const paths: Record<string, Record<string, object>> = {};
  for (const [tag, routes] of Object.entries(ROUTES)) {
    for (const [selector, route] of Object.entries(routes)) {
      const [method, path] = selector.split(' ') as [string, string];
      (paths[path] ??= {})[method.toLowerCase()] = { tags: [tag], ...describeRoute(path, route) };
    }
  }
  const error = { ...jsonSchema(errorSchema, 'output'), xml: { name: 'Error' } };
  return {
    openapi: '3.1.0',
    info: { title: 'The Sherd API', version: '1' },
    servers: [{ url: API_PREFIX }],
    paths,
    components: {
      responses: {
        Error: {
          description: 'An S3 error. The control port gives its message as plain text.',
          content: { 'application/xml': { schema: error } },
        },
      },
      securitySchemes: {
        sigV4: {
          type: 'apiKey',
          in: 'header',
          name: 'Authorization',
          description: 'AWS Signature Version 4, for the service `s3`.',
        },
        member: {
          type: 'apiKey',
          in: 'header',
          name: MEMBER_HEADER,
          description: "A member's signature of the request. See docs/format.md.",
        },
        operator: { type: 'mutualTLS', description: "A certificate of the nodes' authority, named `sherd-operator`." },
      },
    },
  };
}

function describeRoute(path: string, route: Route): object {
  const { id, summary, caller = 'admin', params, query, request, reply, status = 200, parcel, bytes } = route;
  const inPath = [...path.matchAll(/\{(\w+)\}/g)].map(([, name]) => ({
    name,
    in: 'path',
    required: true,
    schema: jsonSchema(params?.[name!] ?? z.string(), 'input'),
  }));
  const { properties = {}, required = [] } = query ? jsonSchema(query, 'input') : {};
  const inQuery = Object.entries(properties).map(([name, schema]) => ({
    name,
    in: 'query',
    required: required.includes(name),
    schema,
  }));
  const taken = bytes === 'request' ? BYTES : request && contentOf(jsonSchema(request, 'input'), parcel === 'request');
  const content = bytes === 'reply' ? BYTES : reply && contentOf(jsonSchema(reply, 'output'), parcel === 'reply');
  return {
    operationId: id,
    summary,
    description: CALLERS[caller],
    security: SECURITY[caller],
    parameters: [...inPath, ...inQuery],
    requestBody: taken && { required: true, content: taken },
    responses: {
      [content ? status : 204]: { description: 'Done.', content },
      default: { $ref: '#/components/responses/Error' },
    },
  };
}

function contentOf(schema: object, isParcel: boolean): object {
  if (!isParcel) return { 'application/json': { schema } };
  const description = 'A parcel: a head in JSON, which `x-head` describes, and blocks. See docs/file-protocol.md.';
  return { 'application/octet-stream': { schema: { description, 'x-head': schema } } };
}

function jsonSchema(schema: z.ZodType, io: 'input' | 'output'): z.core.JSONSchema.BaseSchema {
  const result = z.toJSONSchema(schema, {
    io,
    override({ jsonSchema }) {
      // A later release may add fields to a reply.
      if (io === 'output' && jsonSchema.additionalProperties === false) delete jsonSchema.additionalProperties;
    },
  });
  return { ...result, $schema: undefined };
}
