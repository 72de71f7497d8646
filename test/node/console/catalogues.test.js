import assert from 'node:assert/strict';
import { IntlMessageFormat } from 'intl-messageformat';
import { CATALOGUES, nearestLocale } from '#node/console/messages/catalogues.js';
import { problemsOf } from '#node/console/messages/problems.js';
import { RIGHTS } from '#node/format/access.js';
import { NODE_STATES, ROLES } from '#node/schemas/status.js';
import { jobNameSchema } from '#node/schemas/upkeep.js';

describe("the console's catalogues", () => {
  it('are whole in eight locales', () => {
    assert.deepEqual(Object.keys(CATALOGUES), ['en-US', 'en-GB', 'fr', 'es', 'de', 'zh-Hans', 'ja', 'uk']);
    for (const [locale, catalogue] of Object.entries(CATALOGUES)) assert.deepEqual(problemsOf(locale, catalogue), []);
  });

  for (const [what, text, problem] of [
    ['a missing key', undefined, /uk message link.days: it is missing/],
    ['bad syntax', '{count, plural, one {# день}', /uk message link.days: /],
    ['another argument', '{days, number}', /takes \{days\}, and should take \{count\}/],
    ['a plural form left out', '{count, plural, one {# день} other {# днів}}', /lacks the plural form "many"/],
  ])
    it(`fail the build's check with ${what}`, () => {
      assert.match(problemsOf('uk', { ...CATALOGUES.uk, 'link.days': text }).join(), problem);
    });

  it('count as each language does', () => {
    const days = (locale, count) => new IntlMessageFormat(CATALOGUES[locale]['link.days'], locale).format({ count });
    assert.deepEqual(
      [21, 3, 11].map((it) => days('uk', it)),
      ['21 день', '3 дні', '11 днів'],
    );
    assert.deepEqual([days('fr', 0), days('en-GB', 0), days('de', 1000)], ['0 jour', '0 days', '1.000 Tage']);
  });

  it('have a word for every state, role, job and right', () => {
    const groups = { state: NODE_STATES, role: ROLES, job: jobNameSchema.options, right: RIGHTS };
    const keys = Object.entries(groups).flatMap(([group, words]) => words.map((it) => `${group}.${it}`));
    assert.deepEqual(
      keys.filter((it) => !CATALOGUES['en-US'][it]),
      [],
    );
  });

  it("are chosen by the first of a browser's languages that has one", () => {
    const cases = {
      'pt-BR,fr-CA,en': 'fr',
      'en-AU': 'en-GB',
      en: 'en-US',
      'en-US,de': 'en-US',
      'zh-CN': 'zh-Hans',
      fi: 'en-US',
    };
    for (const [wanted, locale] of Object.entries(cases)) assert.equal(nearestLocale(wanted.split(',')), locale);
  });
});
