// What a client is told when its signature does not match.
import { S3Error } from '../errors.js';
import { headerText } from '../request.js';

/** Errors end up in logs, and a proxy may have added a secret of its own that the client never knew. */
const SECRET_NAME = /customer-key$|cookie|authorization|secret|password|api-?key|^x-.*token/i;

export interface Mismatch {
  accessKeyId: string;
  signature: string;
  /** The signed headers as they arrived, with secrets hidden. The value of one that did not arrive is absent. */
  headers?: [string, string | undefined][];
  /** What the pool signed, by the names of Amazon's fields, with a character for each byte. */
  texts: { StringToSign: string; CanonicalRequest?: string };
}

/** For headers, and for parameters of a query. */
export function withoutSecrets(pairs: [string, string][]): [string, string][] {
  return pairs.map(([name, value]) => [name, SECRET_NAME.test(name) ? 'REDACTED' : value]);
}

export function mismatch({ accessKeyId, signature, headers = [], texts }: Mismatch): S3Error {
  const fields: Record<string, string> = { AWSAccessKeyId: accessKeyId, SignatureProvided: signature };
  for (const [name, text] of Object.entries(texts)) {
    fields[name] = headerText(text);
    fields[`${name}Bytes`] = Buffer.from(text, 'latin1')
      .toString('hex')
      .replace(/..(?!$)/g, '$& ');
  }
  const arrived = headers.map(([name, value]) =>
    value === undefined ? `${name} did not arrive` : `${name}: "${headerText(value)}"`,
  );
  const signedOnes = headers.some(([name]) => name === 'host')
    ? 'the Host header or any other that was signed'
    : 'a signed header';
  const advice =
    arrived.length > 0 ? `, and that no proxy changes ${signedOnes}. As they arrived: ${arrived.join(', ')}` : '';
  return new S3Error('SignatureDoesNotMatch', `The signature does not match. Check the secret key${advice}.`, {
    fields,
  });
}
