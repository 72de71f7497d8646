import type { ComponentChildren, VNode } from 'preact';
import { useEffect, useRef } from 'preact/hooks';

interface Props {
  title: string;
  /** Links or buttons to the pages above this one. */
  trail?: VNode[];
  /** The page's actions. */
  children?: ComponentChildren;
}

/** It names the tab, and takes the focus if the link that had it has gone with the page before. */
export function Heading({ title, trail = [], children }: Props): VNode {
  const heading = useRef<HTMLHeadingElement>(null);
  useEffect(() => {
    document.title = `${title} · Sherd`;
    if (document.activeElement === document.body) heading.current!.focus();
  }, [title]);
  return (
    <header class="heading">
      <div>
        {trail.length > 0 && (
          <ol class="trail">
            {trail.map((it) => (
              <li>{it}</li>
            ))}
          </ol>
        )}
        <h1 ref={heading} tabIndex={-1}>
          <bdi>{title}</bdi>
        </h1>
      </div>
      {children && <div class="buttons">{children}</div>}
    </header>
  );
}

/** Pairs of a label and a value. Those with no value are left out. */
export function Facts({ of }: { of: [string, string | undefined][] }): VNode {
  return (
    <dl class="facts">
      {of.map(
        ([label, value]) =>
          value && (
            <div>
              <dt>{label}</dt>
              <dd>
                <bdi>{value}</bdi>
              </dd>
            </div>
          ),
      )}
    </dl>
  );
}
