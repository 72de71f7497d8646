import type { VNode } from 'preact';

interface Props {
  label: string;
  /** From 0 to 1. Without it, the bar shows only that work goes on. */
  share?: number;
  role?: 'meter' | 'progressbar';
}

export function Bar({ label, share, role = 'progressbar' }: Props): VNode {
  const percent = share === undefined ? undefined : Math.min(100, (share || 0) * 100);
  return (
    <div
      class={percent === undefined ? 'bar endless' : 'bar'}
      role={role}
      aria-label={label}
      aria-valuenow={percent && Math.round(percent)}
    >
      <div style={{ width: `${percent ?? 40}%` }} />
    </div>
  );
}
