import { z } from 'zod';
import { checkRetentionChange } from '../../pool/names/locks.js';
import { LOCK_MODES, type Retention } from '../../pool/names/settings.js';
import { objectionTo, type Subject } from '../access/gate.js';
import { xmlReply, type Call, type Reply } from '../call.js';
import { S3Error } from '../errors.js';
import { requireLock, retentionOf } from '../new-object.js';
import { readDocument } from '../payload.js';
import { element, parseXml, xmlInteger, xmlWord } from '../xml.js';
import { configure, setting } from './configuring.js';
import { amendByBody } from './object-settings.js';

const MAX_YEARS = 100;

const mode = xmlWord.pipe(z.enum(LOCK_MODES));
const lockSchema = element({
  ObjectLockEnabled: xmlWord.pipe(z.literal('Enabled')),
  Rule: element({
    DefaultRetention: element({ Mode: mode, Days: xmlInteger.optional(), Years: xmlInteger.optional() }),
  }).optional(),
});
const retentionSchema = element({ Mode: mode.optional(), RetainUntilDate: xmlWord.optional() });
const holdSchema = element({ Status: xmlWord.pipe(z.enum(['ON', 'OFF'])) });

export function bypassesGovernance(call: Call, subject: Omit<Subject, 'bucket'>): boolean {
  const isAsked = call.request.headers.get('x-amz-bypass-governance-retention')?.toLowerCase() === 'true';
  return isAsked && !objectionTo(call, 'BypassGovernanceRetention', { ...subject, bucket: call.bucket });
}

export async function getLockConfiguration(call: Call): Promise<Reply> {
  const { retention: it } = setting(call, 'lock');
  const Rule = it && { DefaultRetention: { Mode: it.mode, Days: it.days, Years: it.years } };
  return xmlReply('ObjectLockConfiguration', { ObjectLockEnabled: 'Enabled', Rule });
}

export async function putLockConfiguration(call: Call): Promise<Reply> {
  const { Rule } = await parseXml(await readDocument(call), 'ObjectLockConfiguration', [], lockSchema);
  if (!Rule) return configure(call, { lock: {} });
  const { Mode: mode, Days: days, Years: years } = Rule.DefaultRetention;
  if ((days === undefined) === (years === undefined))
    throw new S3Error('MalformedXML', 'A DefaultRetention has Days or Years, and not both.');
  const inDays = days ?? years! * 365;
  if (inDays < 1 || inDays > MAX_YEARS * 365)
    throw new S3Error('InvalidRetentionPeriod', `A default retention is from one day to ${MAX_YEARS} years.`);
  return configure(call, { lock: { retention: { mode, days, years } } });
}

export async function getObjectRetention(call: Call): Promise<Reply> {
  requireLock(call);
  const { retention } = call.object.attributes;
  if (!retention) throw new S3Error('NoSuchObjectLockConfiguration', 'This version has no retention.');
  return xmlReply('Retention', { Mode: retention.mode, RetainUntilDate: new Date(retention.untilMs).toISOString() });
}

async function readRetention(call: Call): Promise<{ retention?: Retention; facts: Subject['facts'] }> {
  requireLock(call);
  const { Mode, RetainUntilDate } = await parseXml(await readDocument(call), 'Retention', [], retentionSchema);
  if (!Mode !== !RetainUntilDate)
    throw new S3Error('MalformedXML', 'A Retention has both Mode and RetainUntilDate, or neither.');
  const facts = { 's3:object-lock-mode': Mode, 's3:object-lock-retain-until-date': RetainUntilDate || undefined };
  return { retention: Mode && retentionOf(Mode, RetainUntilDate!), facts };
}

export async function putObjectRetention(call: Call): Promise<Reply> {
  const { key, versionId } = call.name;
  return amendByBody(
    call,
    'PutObjectRetention',
    readRetention(call),
    ({ facts }) => ({ facts }),
    ({ retention, facts }, object) => {
      checkRetentionChange(object.attributes.retention, retention, {
        nowMs: call.pool.context.members.agreedWallMs(),
        bypassesGovernance: bypassesGovernance(call, { key, versionId, object, facts }),
      });
      return { retention };
    },
  );
}

export async function getObjectLegalHold(call: Call): Promise<Reply> {
  requireLock(call);
  const { isHeld } = call.object.attributes;
  if (isHeld === undefined)
    throw new S3Error('NoSuchObjectLockConfiguration', 'This version has never had a legal hold.');
  return xmlReply('LegalHold', { Status: isHeld ? 'ON' : 'OFF' });
}

async function readLegalHold(call: Call): Promise<string> {
  requireLock(call);
  return (await parseXml(await readDocument(call), 'LegalHold', [], holdSchema)).Status;
}

export async function putObjectLegalHold(call: Call): Promise<Reply> {
  return amendByBody(
    call,
    'PutObjectLegalHold',
    readLegalHold(call),
    (status) => ({ facts: { 's3:object-lock-legal-hold': status } }),
    (status) => ({ isHeld: status === 'ON' }),
  );
}
