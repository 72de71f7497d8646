import type { Pool } from '../pool/pool.js';
import type { Desk } from '../quorum/desk.js';
import type { Certificates } from '../schemas/certificates.js';

/** What a node's routes work with. */
export interface ApiServices {
  /** Only a gateway that is not sealed has it. */
  pool?: Pool;
  isSealed: boolean;
  desk: Desk;
  /** For the control port. */
  certificates?: () => Promise<Certificates>;
}
