// Versioning, tags and default encryption.
import { z } from 'zod';
import { xmlReply, type Call, type Reply } from '../call.js';
import { CIPHER, checkCipher } from '../encryption.js';
import { S3Error, invalidArgument, notImplemented } from '../errors.js';
import { readDocument } from '../payload.js';
import { MAX_BUCKET_TAGS, tagElements, tagsOfDocument } from '../tags.js';
import { element, parseXml, xmlBoolean, xmlWord } from '../xml.js';
import { configure, setting } from './configuring.js';

const versioningSchema = element({
  Status: xmlWord.optional(),
  MfaDelete: xmlWord.optional(),
  MFADelete: xmlWord.optional(),
  ExcludedPrefixes: z.unknown().optional(),
  ExcludeFolders: xmlBoolean.optional(),
});
const encryptionSchema = element({
  Rule: element({
    ApplyServerSideEncryptionByDefault: element({
      SSEAlgorithm: xmlWord,
      KMSMasterKeyID: xmlWord.optional(),
    }).optional(),
    BucketKeyEnabled: xmlBoolean.optional(),
    BlockedEncryptionTypes: element({ EncryptionType: z.array(xmlWord).default([]) }).optional(),
  }),
});

/** An empty configuration says that versioning was never switched on. */
export async function getBucketVersioning({ bucket }: Call): Promise<Reply> {
  return xmlReply('VersioningConfiguration', { Status: bucket.versioning });
}

export async function putBucketVersioning(call: Call): Promise<Reply> {
  const stated = await parseXml(await readDocument(call), 'VersioningConfiguration', [], versioningSchema);
  const { Status: versioning, MfaDelete = stated.MFADelete } = stated;
  if (MfaDelete && MfaDelete !== 'Disabled') throw notImplemented('MFA delete');
  if (stated.ExcludedPrefixes || stated.ExcludeFolders) throw notImplemented("MinIO's exclusions from versioning");
  if (versioning !== 'Enabled' && versioning !== 'Suspended')
    throw new S3Error('IllegalVersioningConfigurationException', 'Status must be Enabled or Suspended.');
  return configure(call, { versioning });
}

export async function getBucketTagging(call: Call): Promise<Reply> {
  return xmlReply('Tagging', { TagSet: { Tag: tagElements(setting(call, 'tags')) } });
}

export async function putBucketTagging(call: Call): Promise<Reply> {
  return configure(call, { tags: await tagsOfDocument(await readDocument(call), MAX_BUCKET_TAGS) }, 204);
}

/** Every bucket has this default, and can have no other. */
export async function getBucketEncryption(): Promise<Reply> {
  const Rule = { ApplyServerSideEncryptionByDefault: { SSEAlgorithm: CIPHER }, BucketKeyEnabled: false };
  return xmlReply('ServerSideEncryptionConfiguration', { Rule });
}

export async function putBucketEncryption(call: Call): Promise<Reply> {
  const { Rule } = await parseXml(
    await readDocument(call),
    'ServerSideEncryptionConfiguration',
    ['EncryptionType'],
    encryptionSchema,
  );
  const { SSEAlgorithm = CIPHER, KMSMasterKeyID } = Rule.ApplyServerSideEncryptionByDefault ?? {};
  checkCipher(SSEAlgorithm);
  if (KMSMasterKeyID) throw invalidArgument('KMSMasterKeyID', KMSMasterKeyID, `does not go with ${CIPHER}`);
  if (Rule.BlockedEncryptionTypes?.EncryptionType.some((it) => it !== 'NONE'))
    throw notImplemented('BlockedEncryptionTypes. A bucket policy can deny SSE-C');
  return {};
}

export async function deleteBucketEncryption(): Promise<Reply> {
  return { status: 204 };
}
