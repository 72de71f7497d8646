import type { VNode } from 'preact';
import { CATALOGUES, type Locale } from '../../messages/catalogues.js';
import { t } from './language.js';
import { THEMES, prefer, preferences } from './preferences.js';

export function Settings(): VNode {
  return (
    <div class="settings">
      <select
        aria-label={t('language')}
        value={preferences.locale}
        onChange={(event) => prefer('locale', event.currentTarget.value as Locale)}
      >
        {Object.entries(CATALOGUES).map(([locale, catalogue]) => (
          <option value={locale} lang={locale}>
            {catalogue['language.name']}
          </option>
        ))}
      </select>
      <select
        aria-label={t('theme')}
        value={preferences.theme}
        onChange={(event) => prefer('theme', THEMES[event.currentTarget.selectedIndex]!)}
      >
        {THEMES.map((theme) => (
          <option value={theme}>{t(`theme.${theme}`)}</option>
        ))}
      </select>
    </div>
  );
}
