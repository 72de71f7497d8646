import { fail } from '../errors.js';
import { clausesOf, compileFilter } from './language.js';
import { compileSchema, withDefaults, type Violation } from './schema.js';
import { isFields, show, type Fields } from './values.js';

const MAX_NAMED = 20;

export interface Validation {
  withDefaults(document: Fields): Fields;
  /** Fails with code 121. `before` is the version that the document replaces. */
  check(document: Fields, before?: Fields): void;
}

/** From a collection's options. */
export function compileValidation(options: Fields): Validation {
  const { validator = {}, validationLevel = 'strict', validationAction = 'error' } = options;
  if (!isFields(validator)) fail('TypeMismatch', `validator must be an object, not ${show(validator)}`);
  if (!['strict', 'moderate', 'off'].includes(validationLevel as string)) {
    fail('BadValue', `validationLevel must be strict, moderate or off, not ${show(validationLevel)}`);
  }
  if (validationAction !== 'error' && validationAction !== 'warn') {
    fail('BadValue', `validationAction must be error or warn, not ${show(validationAction)}`);
  }
  compileFilter(validator);
  const clauses = clausesOf(validator);
  const checks = clauses.map(([field, condition]): ((document: Fields) => Violation[]) => {
    if (field === '$jsonSchema') return compileSchema(condition);
    const test = compileFilter({ [field]: condition });
    return (document) => (test(document) ? [] : [{ field, keyword: 'match', reason: `must match ${show(condition)}` }]);
  });
  const schemas = clauses.filter(([field]) => field === '$jsonSchema').map(([, schema]) => schema);
  const violationsOf = (document: Fields): Violation[] => checks.flatMap((check) => check(document));
  return {
    withDefaults: (document) => schemas.reduce<Fields>((it, schema) => withDefaults(it, schema) as Fields, document),
    check(document, before) {
      if (validationLevel === 'off' || validationAction === 'warn') return;
      const violations = violationsOf(document);
      if (violations.length === 0 || (validationLevel === 'moderate' && before && violationsOf(before).length > 0))
        return;
      failValidation(document, violations.slice(0, MAX_NAMED));
    },
  };
}

/** `errInfo` has MongoDB's form, with a dotted path where MongoDB nests. */
function failValidation(document: Fields, violations: Violation[]): never {
  const named = (keyword: string): string[] => violations.filter((it) => it.keyword === keyword).map((it) => it.field);
  const propertiesNotSatisfied = violations
    .filter(({ keyword }) => keyword !== 'required' && keyword !== 'additionalProperties')
    .map(({ field, keyword, reason }) => ({ propertyName: field, details: [{ operatorName: keyword, reason }] }));
  const schemaRulesNotSatisfied = [
    { operatorName: 'properties', propertiesNotSatisfied },
    { operatorName: 'additionalProperties', additionalProperties: named('additionalProperties') },
    { operatorName: 'required', missingProperties: named('required') },
  ].filter((rule) => (Object.values(rule)[1] as unknown[]).length > 0);
  const reasons = violations.map(({ field, reason }) => `${field || 'the document'} ${reason}`).join('; ');
  return fail('DocumentValidationFailure', `Document failed validation: ${reasons}`, {
    errInfo: { failingDocumentId: document._id, details: { operatorName: '$jsonSchema', schemaRulesNotSatisfied } },
  });
}
