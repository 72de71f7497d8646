import { createContext } from 'preact';
import { useContext } from 'preact/hooks';
import type { Identity } from '../../../schemas/access.js';
import { withStorage } from '../parts/preferences.js';
import { Connection, type Credentials } from './connection.js';
import { UploadQueue } from './files/upload-queue.js';

/** In the tab's own storage, so the key outlasts a reload and goes with the tab. */
const ITEM = 'sherd.credentials';

export interface Session {
  pool: Connection;
  identity: Identity;
  uploads: UploadQueue;
}

export const SessionContext = createContext<Session | undefined>(undefined);

export function useSession(): Session {
  return useContext(SessionContext)!;
}

export async function logIn(credentials: Credentials): Promise<Session> {
  const pool = new Connection(credentials);
  const identity = await pool.api<Identity>('/identity');
  withStorage(() => sessionStorage.setItem(ITEM, JSON.stringify(credentials)));
  return { pool, identity, uploads: new UploadQueue(pool) };
}

export async function resume(): Promise<Session | null> {
  const credentials = withStorage(() => JSON.parse(sessionStorage.getItem(ITEM) ?? '') as Credentials);
  return credentials ? logIn(credentials) : null;
}

export function logOut({ uploads }: Session): void {
  uploads.dismissAll();
  withStorage(() => sessionStorage.removeItem(ITEM));
}
