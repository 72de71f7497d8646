import { isUtf8 } from 'node:buffer';
import type { S3 } from '@aws-sdk/client-s3';
import { SherdError } from '../../base/errors.js';

interface Outgoing {
  headers: Record<string, string>;
}

const NOT_ASCII = /\P{ASCII}/u;

/**
 * Lets a client pass on headers that are not ASCII, byte for byte. Node reads and writes a character for each byte,
 * while the SDK signs text as UTF-8. So such a value is text while it is signed, and bytes again when it is sent.
 */
export function keepRawHeaders({ middlewareStack }: S3): void {
  middlewareStack.add(
    (next) => (call) => {
      const { headers } = call.request as Outgoing;
      for (const [name, value] of Object.entries(headers)) {
        if (!NOT_ASCII.test(value)) continue;
        const bytes = Buffer.from(value, 'latin1');
        if (!isUtf8(bytes)) throw new SherdError('Invalid', `its header ${name} is neither ASCII nor UTF-8`);
        headers[name] = bytes.toString();
        // With this, Node would encode the headers once more.
        delete headers.Expect;
      }
      return next(call);
    },
    { step: 'build', priority: 'low' },
  );
  middlewareStack.add(
    (next) => (call) => {
      // Each attempt has a signed copy of the request to itself.
      const { headers } = call.request as Outgoing;
      for (const [name, value] of Object.entries(headers))
        if (NOT_ASCII.test(value)) headers[name] = Buffer.from(value).toString('latin1');
      return next(call);
    },
    { step: 'deserialize' },
  );
}
