import type { VNode } from 'preact';

const PAGE = 'M6 3h8l5 5v13H6zM14 3v5h5';
const RING = 'M12 3a9 9 0 1 0 0 18 9 9 0 0 0 0-18z';
const PATHS = {
  pool: 'M4 4h7v7H4zM13 4h7v7h-7zM4 13h7v7H4zM13 13h7v7h-7z',
  bucket: 'M4 6c0-3.3 16-3.3 16 0S4 9.3 4 6l2 13c.4 2.6 11.6 2.6 12 0l2-13',
  folder: 'M3 5h6l2 3h10v11H3z',
  file: PAGE,
  text: `${PAGE}M9 13h7M9 17h5`,
  image: 'M3 5h18v14H3zM3 16l5-5 5 5 3-3 5 5M16 9h.01',
  video: 'M3 5h18v14H3zM10 9l5 3-5 3z',
  audio: 'M4 10v4M8 7v10M12 4v16M16 8v8M20 11v2',
  key: 'M7 8a4 4 0 1 0 0 8 4 4 0 0 0 0-8zM11 12h10v4M17 12v3',
  vote: 'M3 14h18v7H3zM7 14V3h10v11M10 8.5l1.5 1.5 2.5-3',
  link: 'M9 15l6-6M11 7l2-2a4.2 4.2 0 0 1 6 6l-2 2M13 17l-2 2a4.2 4.2 0 0 1-6-6l2-2',
  lock: 'M5 11h14v10H5zM8 11V7a4 4 0 0 1 8 0v4',
  upload: 'M12 15V4M7 9l5-5 5 5M4 16v4h16v-4',
  download: 'M12 4v11M7 10l5 5 5-5M4 16v4h16v-4',
  plus: 'M12 5v14M5 12h14',
  close: 'M6 6l12 12M18 6L6 18',
  trash: 'M4 7h16M9 7V4h6v3M6 7l1 14h10l1-14',
  copy: 'M9 9h11v11H9zM5 15H4V4h11v1',
  leave: 'M10 4H4v16h6M9 12h11M16 8l4 4-4 4',
  good: `${RING}M8 12l3 3 5-6`,
  warning: 'M12 4l10 16H2zM12 10v4M12 17h.01',
  bad: `${RING}M9 9l6 6M15 9l-6 6`,
  gone: `${RING}M8 12h8`,
};

export type IconName = keyof typeof PATHS;

export function Icon({ name }: { name: IconName }): VNode {
  return (
    <svg class="icon" viewBox="0 0 24 24" aria-hidden="true">
      <path d={PATHS[name]} />
    </svg>
  );
}

export function Brand(): VNode {
  return (
    <span class="brand">
      <img src={document.querySelector<HTMLLinkElement>('link[rel=icon]')!.href} alt="" />
      Sherd
    </span>
  );
}
