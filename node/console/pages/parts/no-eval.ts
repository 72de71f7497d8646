// Imported before any schema is made. Zod would otherwise try `eval`, and the browser would report a breach of policy.
import { config } from 'zod';

config({ jitless: true });
