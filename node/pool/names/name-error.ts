export type NameProblem =
  | 'NoSuchBucket'
  | 'NoSuchKey'
  | 'NoSuchVersion'
  | 'NoSuchUpload'
  | 'BucketNotEmpty'
  | 'QuotaExceeded'
  | 'InvalidBucketState'
  /** The collector may have taken the block since. */
  | 'StaleTicket'
  /** Object Lock protects the version. */
  | 'AccessDenied'
  /** The version that was asked for is a delete marker. */
  | 'MethodNotAllowed';

/** A name is not in the state that the call needs. */
export class NameError extends Error {
  constructor(
    readonly problem: NameProblem,
    message: string,
    /** The version id of the delete marker that stands in the way. */
    readonly markerId?: string,
    /** When it was written, if it was asked for by its id. */
    readonly markerModifiedMs?: number,
  ) {
    super(message);
    this.name = 'NameError';
  }
}
