import type { VNode } from 'preact';
import { useEffect, useRef, useState } from 'preact/hooks';
import { Form, VERBATIM } from '../parts/forms.js';
import { Brand } from '../parts/icon.js';
import { t } from '../parts/language.js';
import { Explained, Problem, Warning } from '../parts/notices.js';
import { Settings } from '../parts/settings.js';
import { logIn, type Session } from './session.js';

interface Props {
  onLogin: (session: Session) => void;
  /** Why the key that this tab remembered did not work. */
  earlier: Error | undefined;
}

export function Login({ onLogin, earlier }: Props): VNode {
  const first = useRef<HTMLInputElement>(null);
  const [hasTried, setTried] = useState(false);
  useEffect(() => {
    document.title = 'Sherd';
    first.current!.focus();
  }, []);
  const submit = async (field: (name: string) => string): Promise<void> => {
    setTried(true);
    // Such an id could not even be put into a signature's header.
    if (/[^!-~]|[/,]/.test(field('id'))) throw new Explained(t('error.key'));
    onLogin(await logIn({ accessKeyId: field('id'), secretAccessKey: field('secret') }));
  };
  return (
    <div class="lobby">
      <main class="card stack">
        <h1>
          <Brand />
        </h1>
        <p class="remark">{t('login.hint')}</p>
        {!isSecureContext && <Warning>{t('insecure')}</Warning>}
        <Form action={t('login')} onSubmit={submit}>
          <label>
            {t('key.id')}
            <input ref={first} name="id" required {...VERBATIM} autocomplete="username" />
          </label>
          <label>
            {t('key.secret')}
            <input name="secret" type="password" required autocomplete="current-password" />
          </label>
          {!hasTried && <Problem error={earlier} />}
        </Form>
      </main>
      <footer>
        <Settings />
      </footer>
    </div>
  );
}
