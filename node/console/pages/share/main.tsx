import '../parts/no-eval.js';
import type { VNode } from 'preact';
import { FileClient, parseCapability, type Capability } from '../../../client/files/browser.js';
import { Form, VERBATIM } from '../parts/forms.js';
import { Heading } from '../parts/heading.js';
import { Brand, Icon } from '../parts/icon.js';
import { t } from '../parts/language.js';
import { useLoaded } from '../parts/loading.js';
import { mount } from '../parts/mount.js';
import { Explained, Problem, Progress, Warning } from '../parts/notices.js';
import { Settings } from '../parts/settings.js';
import { Playlist, type Opener } from './playlist.js';
import { SharedFile } from './shared-file.js';
import { SharedFolder } from './shared-folder.js';

const files = new FileClient({ endpoint: location.origin });

/** The path within a folder lies in the history's state, so that the URL stays the link and Back still works. */
function go(path: string[]): void {
  history.pushState(path, '');
  dispatchEvent(new PopStateEvent('popstate'));
}

function readLink(text: string): Capability | Error {
  try {
    // A chat or mail program may have escaped the link's punctuation.
    const capability = parseCapability(decodeURIComponent(text.slice(text.indexOf('#') + 1)));
    return capability.access === 'verify' ? new Explained(t('share.verifyOnly')) : capability;
  } catch {
    return new Explained(t('share.mistyped'));
  }
}

function Share(): VNode {
  const link = location.hash.length > 1 ? readLink(location.hash.slice(1)) : undefined;
  const path = (history.state ?? []) as string[];
  return (
    <div class="sheet">
      <header class="spread">
        <Brand />
        <p class="verdict good">
          <Icon name="lock" />
          {t('share.private')}
        </p>
      </header>
      <main class="stack">
        {!link || link instanceof Error ? (
          <LinkForm error={link} />
        ) : (
          <Shared key={[location.hash, ...path].join('/')} capability={link} path={path} />
        )}
      </main>
      <footer>
        <Settings />
      </footer>
    </div>
  );
}

function LinkForm({ error }: { error: Error | undefined }): VNode {
  const open = async (text: string): Promise<void> => {
    const link = readLink(text);
    if (link instanceof Error) throw link;
    location.hash = link.toString();
  };
  return (
    <>
      <Heading title={t('share.open')} />
      <Problem error={error} />
      <div class="card padded">
        <Form action={t('open')} onSubmit={(field) => open(field('link'))}>
          <label>
            {t('share.link')}
            <input name="link" required placeholder="magnet:?xt=urn:sherd:…" {...VERBATIM} />
          </label>
        </Form>
      </div>
    </>
  );
}

function Shared({ capability, path }: { capability: Capability; path: string[] }): VNode {
  const open: Opener = (path, signal) => files.open(capability.readOnly(), { path, signal });
  const opened = useLoaded((signal) => open(path.join('/'), signal));
  const { value } = opened;
  const trail = path.map((_, depth) => (
    <button class="link" onClick={() => go(path.slice(0, depth))}>
      <bdi>{path[depth - 1] ?? t('share.folder')}</bdi>
    </button>
  ));
  const name = path.at(-1) ?? value?.metadata.name;
  return (
    <>
      {!isSecureContext && <Warning>{t('insecure')}</Warning>}
      {capability.access === 'write' && <Warning>{t('share.writable')}</Warning>}
      {opened.error && <Heading title={name ?? t('share.open')} trail={trail} />}
      <Progress of={opened} />
      {value?.type === 'file' && (
        <SharedFile
          file={value}
          name={name ?? t('share.file')}
          trail={trail}
          player={/\.m3u8$/i.test(path.at(-1) ?? '') ? <Playlist path={path} open={open} /> : undefined}
        />
      )}
      {value?.type === 'folder' && (
        <SharedFolder
          folder={value}
          name={name ?? t('share.folder')}
          trail={trail}
          onOpen={(entry) => go([...path, entry])}
        />
      )}
    </>
  );
}

mount(Share);
