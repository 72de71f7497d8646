/**
 * The query parameters that select an operation: Amazon's and ours, and in the last line MinIO's. One that was missing
 * here would be taken for a plain put, get or delete.
 */
export const SUBRESOURCES = new Set(
  `abac accelerate acl analytics annotation attributes ciphertext cors delete encryption intelligent-tiering inventory
  legal-hold lifecycle list-type location logging metadataConfiguration metadataInventoryTable metadataJournalTable
  metadataTable metrics notification object-lock ownershipControls policy policyStatus publicAccessBlock renameObject
  replication requestPayment restore retention select session tagging torrent uploadId uploads versioning versions
  website
  events lambdaArn replication-check replication-metrics replication-reset replication-reset-status`.split(/\s+/),
);
