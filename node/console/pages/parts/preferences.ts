import { CATALOGUES, nearestLocale, type Locale } from '../../messages/catalogues.js';

export const THEMES = ['system', 'light', 'dark'] as const;

interface Preferences {
  locale: Locale;
  theme: (typeof THEMES)[number];
}

/** A browser may be set to refuse storage. Then nothing outlasts the page. */
export function withStorage<T>(use: () => T): T | undefined {
  try {
    return use();
  } catch {
    return undefined;
  }
}

function remembered<T extends string>(name: keyof Preferences, choices: readonly T[]): T | undefined {
  const stored = withStorage(() => localStorage.getItem(`sherd.${name}`));
  return choices.find((it) => it === stored);
}

export const preferences: Preferences = {
  locale: remembered('locale', Object.keys(CATALOGUES) as Locale[]) ?? nearestLocale(navigator.languages),
  theme: remembered('theme', THEMES) ?? 'system',
};

export function prefer<Name extends keyof Preferences>(name: Name, value: Preferences[Name]): void {
  preferences[name] = value;
  withStorage(() => localStorage.setItem(`sherd.${name}`, value));
  dispatchEvent(new Event('sherd-preference'));
}
