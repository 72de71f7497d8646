import type { VNode } from 'preact';
import { Brand, Icon, type IconName } from '../parts/icon.js';
import { t } from '../parts/language.js';
import { Settings } from '../parts/settings.js';
import { Buckets } from './files/buckets.js';
import { FilePage } from './files/file-page.js';
import { Folder } from './files/folder.js';
import { UploadList } from './files/upload-list.js';
import { Keys, OwnKey } from './keys/keys.js';
import { NewLink } from './new-link.js';
import { currentPlace, hrefOf, type Place, type Section } from './places.js';
import { Overview } from './pool/overview.js';
import { Proposals } from './proposals.js';
import { useSession } from './session.js';

const ICONS: Record<Section, IconName> = {
  pool: 'pool',
  files: 'folder',
  share: 'link',
  keys: 'key',
  proposals: 'vote',
};

export function Shell({ onLogOut }: { onLogOut: () => void }): VNode {
  const { identity } = useSession();
  const sections = (Object.keys(ICONS) as Section[]).filter((it) => identity.isAdmin || it !== 'pool');
  const place = currentPlace();
  const section = sections.find((it) => it === place.section) ?? sections[0]!;
  return (
    <div class="shell">
      <button class="skip" onClick={() => document.querySelector('h1')!.focus()}>
        {t('skip')}
      </button>
      <header class="masthead">
        <Brand />
      </header>
      <nav>
        {sections.map((it) => (
          <a href={hrefOf(it)} aria-current={it === section ? 'page' : undefined}>
            <Icon name={ICONS[it]} />
            {t(`nav.${it}`)}
          </a>
        ))}
      </nav>
      <main class="stack">
        <Page key={location.hash} section={section} place={place} />
        <UploadList />
      </main>
      <footer>
        <Settings />
        <div class="account">
          <bdi>{identity.isAdmin ? t('admin') : identity.name}</bdi>
          <button class="quiet" onClick={onLogOut}>
            <Icon name="leave" />
            {t('logout')}
          </button>
        </div>
      </footer>
    </div>
  );
}

function Page({ section, place: { bucket, prefix = '', key } }: { section: Section; place: Place }): VNode {
  const { isAdmin } = useSession().identity;
  if (section === 'pool') return <Overview />;
  if (section === 'share') return <NewLink />;
  if (section === 'keys') return isAdmin ? <Keys /> : <OwnKey />;
  if (section === 'proposals') return <Proposals />;
  if (!bucket) return <Buckets />;
  return key ? <FilePage bucket={bucket} objectKey={key} /> : <Folder bucket={bucket} prefix={prefix} />;
}
