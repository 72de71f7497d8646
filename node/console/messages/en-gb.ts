// British English, model-written. It lists only what is spelt otherwise. Dates and lists follow the locale by themselves.
import { enUS } from './en-us.js';
import type { Catalogue } from './types.js';

export const enGB: Catalogue = {
  ...enUS,
  'language.name': 'English (UK)',
  theme: 'Colour theme',
  license: 'Licence',
  'error.key': 'The pool does not recognise this key and secret.',
  'error.denied': 'This key is not authorised to do that.',
  'pool.noCatalog': 'The catalogue does not answer',
  'job.trash': 'Empty the bin',
  'job.compact': 'Compact the catalogue',
};
