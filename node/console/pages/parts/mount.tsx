import { render, type FunctionComponent } from 'preact';
import { preferences } from './preferences.js';

/** Draws the page, and draws all of it again when the language, the theme or the URL's fragment changes. */
export function mount(Page: FunctionComponent): void {
  const draw = (): void => {
    document.documentElement.lang = preferences.locale;
    document.documentElement.dataset.theme = preferences.theme;
    render(<Page />, document.body);
  };
  for (const name of ['sherd-preference', 'hashchange', 'popstate']) addEventListener(name, draw);
  // A file that is dropped beside a drop zone would replace the page.
  for (const name of ['dragover', 'drop'] as const)
    addEventListener(name, (event) => void (event.dataTransfer?.types.includes('Files') && event.preventDefault()));
  draw();
}
