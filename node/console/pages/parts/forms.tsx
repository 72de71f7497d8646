import type { ComponentChildren, VNode } from 'preact';
import { useId, useLayoutEffect, useRef, useState } from 'preact/hooks';
import { Icon } from './icon.js';
import { t } from './language.js';
import { useAction } from './loading.js';
import { Problem } from './notices.js';

interface FormProps {
  /** The words on its button. */
  action: string;
  isDangerous?: boolean;
  /** It is given the text of a field by its name. The form shows a rejection. */
  onSubmit: (field: (name: string) => string) => Promise<unknown>;
  onCancel?: () => void;
  children?: ComponentChildren;
}

export function Form({ action, isDangerous, onSubmit, onCancel, children }: FormProps): VNode {
  const { isBusy, error, run } = useAction();
  return (
    <form
      class="stack"
      onSubmit={(event) => {
        event.preventDefault();
        const data = new FormData(event.currentTarget);
        run(() => onSubmit((name) => ((data.get(name) ?? '') as string).trim()));
      }}
    >
      {children}
      <Problem error={error} />
      <div class="buttons">
        {onCancel && (
          <button type="button" onClick={onCancel}>
            {t('cancel')}
          </button>
        )}
        <button class={isDangerous ? 'danger' : 'primary'} aria-disabled={isBusy}>
          {action}
        </button>
      </div>
    </form>
  );
}

interface DialogProps {
  title: string;
  onClose: () => void;
  children: ComponentChildren;
}

/** Open for as long as it is drawn. The browser keeps the focus within it, and gives it back afterwards. */
export function Dialog({ title, onClose, children }: DialogProps): VNode {
  const [element, id] = [useRef<HTMLDialogElement>(null), useId()];
  useLayoutEffect(() => {
    const dialog = element.current!;
    dialog.showModal();
    return () => dialog.close();
  }, []);
  return (
    <dialog ref={element} aria-labelledby={id} onCancel={onClose}>
      <h2 id={id}>{title}</h2>
      {children}
    </dialog>
  );
}

interface AskProps extends Omit<FormProps, 'onCancel'> {
  title: string;
  /** What the button that opens it holds. */
  opener: ComponentChildren;
  openerClass?: string;
  openerLabel?: string;
}

/** A button that opens a form in a dialog. */
export function Ask({ title, opener, openerClass, openerLabel, onSubmit, ...form }: AskProps): VNode {
  const [isOpen, setOpen] = useState(false);
  const close = (): void => setOpen(false);
  return (
    <>
      <button type="button" class={openerClass} aria-label={openerLabel} onClick={() => setOpen(true)}>
        {opener}
      </button>
      {isOpen && (
        <Dialog title={title} onClose={close}>
          <Form {...form} onCancel={close} onSubmit={(field) => onSubmit(field).then(close)} />
        </Dialog>
      )}
    </>
  );
}

export function Copyable({ label, text }: { label: string; text: string }): VNode {
  const [input, id] = [useRef<HTMLInputElement>(null), useId()];
  const [copied, setCopied] = useState<string>();
  const copy = async (): Promise<void> => {
    input.current!.select();
    // A page that came over plain HTTP has no `navigator.clipboard`.
    if (isSecureContext) await navigator.clipboard.writeText(text);
    else if (!document.execCommand('copy')) return;
    setCopied(text);
  };
  return (
    <div class="copyable">
      <label for={id}>{label}</label>
      <input ref={input} id={id} readOnly value={text} />
      {/* If the browser refuses, the text is left selected. */}
      <button type="button" aria-live="polite" onClick={() => void copy().catch(() => {})}>
        <Icon name={copied === text ? 'good' : 'copy'} />
        {t(copied === text ? 'copied' : 'copy')}
      </button>
    </div>
  );
}

/** For fields that take names and keys, which a phone must not correct. */
export const VERBATIM = { autocapitalize: 'none', autocomplete: 'off', spellcheck: false } as const;
