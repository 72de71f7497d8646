// What each route demands before its operation runs.
import type { Call } from '../call.js';
import { S3Error } from '../errors.js';
import { isForm } from '../request.js';
import { ACTIONS, type Action } from './actions.js';
import { admit, demand } from './gate.js';

export interface Rule {
  /** Throws unless the caller may go on. */
  check(call: Call): void;
  /** Whether it needs `call.lookup`. */
  isOnObject?: boolean;
}

/** The operation decides what a key may see or make. */
export const SIGNED: Rule = {
  check({ caller }) {
    if (!caller.id) throw new S3Error('AccessDenied', 'The request is not signed.');
  },
};

export const onBucket = (action: Action): Rule => ({ check: (call) => demand(call, action, { bucket: call.bucket }) });

export const HEAD_BUCKET: Rule = {
  check: (call) => demand(call, 'ListBucket', { bucket: call.bucket }, { ...ACTIONS.ListBucket, right: 'any' }),
};

export const onPrefix = (action: Action): Rule => ({
  check: (call) => demand(call, action, { bucket: call.bucket, prefix: call.request.query.get('prefix') }),
});

export const onKey = (action: Action): Rule => ({
  check: (call) => demand(call, action, { bucket: call.bucket, key: call.name.key }),
});

/** A policy's conditions on headers that only the start of an upload has were checked there. */
export const IN_UPLOAD: Rule = {
  check: (call) => demand(call, 'PutObject', { bucket: call.bucket, key: call.name.key, isInUpload: true }),
};

export const onObject = (action: Action): Rule => ({
  isOnObject: true,
  check: (call) => void admit(call, action, call.bucket, call.name, call.lookup!),
});

/**
 * For an operation that demands `action` itself, once it has read the keys, tags or dates that a policy may ask about.
 * Where there is no policy, this refuses at once whoever could pass for no key. With one, it leaves even a missing key
 * to the operation, since a refusal that came sooner would show that the key is missing.
 */
export const later = (action: Action, isOnObject?: boolean): Rule => ({
  isOnObject,
  check(call) {
    const { bucket, caller, name } = call;
    if (bucket.policy) return;
    if (isOnObject) admit(call, action, bucket, name, call.lookup!);
    else if (name.key) demand(call, action, { bucket, key: name.key });
    else demand(call, action, { bucket, prefix: caller.rights.somePrefix('write', bucket.name) });
  },
});

/** Only its fields say who sends a form. The operation checks them before it reads the file. */
export const FORM: Rule = {
  check(call) {
    if (!isForm(call.request)) onBucket('PutObject').check(call);
  },
};
