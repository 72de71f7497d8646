import '../parts/no-eval.js';
import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { useLoaded } from '../parts/loading.js';
import { mount } from '../parts/mount.js';
import { Progress } from '../parts/notices.js';
import { Login } from './login.js';
import { SessionContext, logOut, resume, type Session } from './session.js';
import { Shell } from './shell.js';

function Console(): VNode {
  const resumed = useLoaded(resume);
  const [chosen, choose] = useState<Session | null>();
  const session = chosen === undefined ? resumed.value : chosen;
  if (session === undefined && !resumed.error) return <Progress of={resumed} />;
  if (!session) return <Login onLogin={choose} earlier={chosen === undefined ? resumed.error : undefined} />;
  const leave = (): void => {
    logOut(session);
    choose(null);
  };
  return (
    <SessionContext.Provider value={session}>
      <Shell onLogOut={leave} />
    </SessionContext.Provider>
  );
}

mount(Console);
