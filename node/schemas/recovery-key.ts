export { parseRecoveryKey } from '../format/recovery-key.js';
