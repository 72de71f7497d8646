import { IntlMessageFormat } from 'intl-messageformat';
import { messageOf } from '../../base/errors.js';
import { enUS } from './en-us.js';

type Elements = ReturnType<IntlMessageFormat['getAst']>;

/** What types cannot see in a catalogue: bad ICU syntax, other arguments than the English has, a plural form left out. */
export function problemsOf(locale: string, catalogue: Record<string, string | undefined>): string[] {
  const rules = new Intl.PluralRules(locale);
  const forms = [...new Set(Array.from({ length: 200 }, (_, count) => rules.select(count)))];
  return Object.entries(enUS).flatMap(([key, english]) => {
    try {
      const text = catalogue[key];
      if (!text) throw new Error('it is missing');
      const [wanted, found] = [argumentsOf(english, []), argumentsOf(text, forms)];
      if (found !== wanted) throw new Error(`it takes {${found}}, and should take {${wanted}}`);
      return [];
    } catch (error) {
      return `The ${locale} message ${key}: ${messageOf(error)}`;
    }
  });
}

function argumentsOf(text: string, forms: string[]): string {
  const walk = (elements: Elements): string[] =>
    elements.flatMap((it) => {
      const lacking = 'pluralType' in it && forms.find((form) => !(form in it.options));
      if (lacking) throw new Error(`it lacks the plural form "${lacking}"`);
      const inner = 'options' in it ? Object.values(it.options).flatMap((option) => walk(option.value)) : [];
      const isLiteral = Number(it.type) === 0;
      return 'value' in it && !isLiteral ? [it.value, ...inner] : [];
    });
  const elements = new IntlMessageFormat(text, 'en', undefined, { ignoreTag: true }).getAst();
  return [...new Set(walk(elements))].sort().join(', ');
}
