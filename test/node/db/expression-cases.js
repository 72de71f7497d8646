// Expressions and reshaping stages whose results must be MongoDB's. Its codes for a wrong one are not, so only the failure counts.
import { Decimal128, Long, ObjectId } from 'bson';

const ID = new ObjectId('0123456789abcdef01234567');
const at = (text) => new Date(`${text}Z`);
const SAMPLE = {
  _id: 1,
  text: ' Éa,b,a ',
  list: [3, 1, 2, 1],
  ids: [ID, at('2024-01-01T00:00')],
  rows: [{ a: 2, b: 'x' }, { a: 1 }, 5, [{ a: 3 }]],
  pairs: [{ a: 2, b: 'x' }, { a: 1 }],
  inner: { a: 1, b: { c: 2, d: 3 } },
  none: null,
  price: Decimal128.fromString('1.10'),
  large: Long.fromString('9007199254740993'),
};
const DATES = [
  '2023-01-01T00:30',
  '2024-01-31T23:59:59.999',
  '2024-03-30T11:00',
  '2024-10-27T01:30',
  '2024-12-30T12:00',
  '1969-12-31T23:00',
].map(at);
const UNITS = ['year', 'quarter', 'month', 'week', 'day', 'hour', 'minute', 'second'];
const ZONES = ['UTC', 'Europe/Berlin', '+05:30'];
const FORMAT = '%Y %m %d %H %M %S %L %j %w %U %G %V %u %z %Z %b %B %%';

/** One expression that gives the answers for each date in each zone. */
const inZones = (make) => ZONES.flatMap((timezone) => DATES.map((date) => make(date, timezone)));
const of = (names, operands) => names.split(' ').flatMap((name) => operands.map((it) => ({ [name]: it })));

const CALENDAR = {
  text: inZones((date, timezone) => ({ $dateToString: { date, timezone, format: FORMAT } })),
  'default text': inZones((date, timezone) => ({ $dateToString: { date, timezone } })),
  parts: inZones((date, timezone) => [false, true].map((iso8601) => ({ $dateToParts: { date, timezone, iso8601 } }))),
  ...Object.fromEntries(
    UNITS.flatMap((unit) => [
      [
        `adding a ${unit}`,
        inZones((startDate, timezone) =>
          [1, -13].map((amount) => ({ $toLong: { $dateAdd: { startDate, timezone, unit, amount } } })),
        ),
      ],
      [
        `bins of a ${unit}`,
        inZones((date, timezone) =>
          [1, 5].map((binSize) => ({ $toLong: { $dateTrunc: { date, timezone, unit, binSize } } })),
        ),
      ],
      [
        `the difference by ${unit}`,
        inZones((endDate, timezone) => ({
          $dateDiff: { startDate: DATES[2], endDate, timezone, unit, startOfWeek: 'mon' },
        })),
      ],
    ]),
  ),
};

const EXPRESSIONS = [
  ...of('$round $trunc', [[2.51, 0], [2.5], 3.5, [-2.5], [1.2351, 2], [2.675, 2], [1299, -2], [19, -1], '$none', 'a']),
  ...of('$add $subtract $multiply $divide $mod $pow', [
    [7, 2],
    [-7.5, 2],
    [1, '$no'],
    [1, 'a'],
    [1, 0],
  ]),
  ...of('$abs $ceil $floor $sqrt $ln', [1, [-1.5], '$no']),
  ...of('$subtract', [DATES.slice(0, 2), [DATES[0], 1000]]),
  ...of('$sum $avg $min $max $stdDevPop', ['$list', '$no', [1, '$none', 4], [[1], 3]]),
  ...of('$isNumber $toBool $toInt $toLong $toDouble $toDecimal $toString', [
    '$price',
    '$large',
    2.5,
    '12',
    '1.5',
    '',
    true,
    '$no',
    DATES[0],
  ]),
  ...of('$toDate', [
    ID,
    1e12,
    '2023-05-06',
    '2023-05-06 10:00',
    '2023-05-06T10:00:00.5+02:00',
    '2023-13-01',
    'garbage',
  ]),
  ...of('$convert', [
    { input: String(ID), to: 'objectId', onError: null },
    { input: 'a', to: 16, onError: -1 },
    { input: '$no', to: 'int', onNull: 0 },
  ]),
  ...of('$dateFromString', [
    ...['2023-07-06T10:00:00', '2024-03-31T02:30'].map((dateString) => ({ dateString, timezone: 'Europe/Berlin' })),
    { dateString: '06.07.2023 10h', format: '%d.%m.%Y %Hh' },
    { dateString: 'garbage', onError: 'no' },
  ]),
  ...of('$dateFromParts', [
    { year: 2024, month: 14, day: 0, hour: 3, timezone: 'America/New_York' },
    { isoWeekYear: 2025, isoWeek: 1 },
  ]),
  ...of('$dateSubtract', [{ startDate: at('2024-03-31T00:00'), unit: 'month', amount: 1 }]),
  ...of('$year', [{ date: ID, timezone: 'Nowhere' }, 'a']),
  ...of('$and $or', [[], [1, ''], [0, '$none'], ['$no', '$list']]),
  ...of('$not $allElementsTrue $anyElementTrue $isArray $size $reverseArray $first $last', [
    ['$list'],
    '$list',
    [[]],
    [[0, '']],
    '$no',
  ]),
  ...of('$cond', [['', 1, 2], { if: '$no', then: 1, else: 2 }]),
  ...of('$ifNull', [
    ['$no', '$none', 0],
    ['$no', '$no'],
  ]),
  ...of('$switch', [{ branches: [{ case: 0, then: 1 }], default: 2 }, { branches: [{ case: 0, then: 1 }] }]),
  ...of('$concat', [
    ['a', '$text'],
    ['a', '$no'],
    ['a', 1],
  ]),
  ...of('$toUpper $toLower $strLenCP $strLenBytes', ['$text', '😀a']),
  ...of('$substrCP $substrBytes', [
    ['$text', 3, 2],
    ['abc', 1, 9],
    ['$no', 0, 1],
  ]),
  ...of('$substrCP', [['😀ab', 1, 1]]),
  ...of('$split $strcasecmp $indexOfBytes $indexOfCP', [
    ['$text', ','],
    ['ab', 'AB'],
  ]),
  ...of('$trim $ltrim $rtrim', [{ input: '$text' }, { input: 'aabca', chars: 'ac' }]),
  ...of('$replaceOne $replaceAll', [
    { input: 'a.b.c', find: '.', replacement: '$text' },
    { input: 'aa', find: 'a', replacement: { $literal: '$&' } },
  ]),
  ...of('$regexMatch $regexFind $regexFindAll', [
    { input: '$text', regex: /(a)(x)?/ },
    { input: 'Ab', regex: 'a', options: 'i' },
    { input: '$no', regex: 'a' },
  ]),
  ...of('$arrayElemAt $slice', [
    ['$list', -1],
    ['$list', 9],
    ['$no', 1],
  ]),
  ...of('$slice', [
    ['$list', 1, 2],
    ['$list', -9, 2],
  ]),
  ...of('$in', [
    [1, '$list'],
    [ID, '$ids'],
    [new ObjectId('f'.repeat(24)), '$ids'],
    [1, '$no'],
  ]),
  ...of('$indexOfArray', [
    ['$list', 1],
    ['$list', 1, 2],
    ['$ids', ID],
    ['$no', 1],
  ]),
  ...of('$concatArrays $setDifference $setIsSubset $setEquals', [
    ['$list', [1, 2, 3]],
    ['$ids', [ID]],
    ['$list', '$no'],
  ]),
  ...of('$setUnion $setIntersection', [
    ['$list', [2, 9]],
    ['$ids', [ID]],
    ['$list', '$no'],
  ]).map((input) => ({ $sortArray: { input, sortBy: 1 } })),
  ...of('$sortArray', [
    { input: '$pairs', sortBy: { a: 1 } },
    { input: ['b', 'B', 'a', 1], sortBy: -1 },
  ]),
  ...of('$range', [
    [0, 5, 2],
    [3, 0, -1],
  ]),
  ...of('$zip', [{ inputs: ['$list', ['a']] }, { inputs: [[1, 2], ['a']], useLongestLength: true }]),
  ...of('$firstN $lastN $minN $maxN', [{ input: '$list', n: 2 }]),
  ...of('$map', [{ input: '$pairs', as: 'p', in: ['$$p.b', '$_id'] }]),
  ...of('$filter', [{ input: '$list', cond: { $lt: ['$$this', 3] }, limit: 2 }]),
  ...of('$reduce', [{ input: '$list', initialValue: 0, in: { $add: ['$$value', '$$this', '$_id'] } }]),
  ...of('$let', [{ vars: { x: '$inner' }, in: '$$x.b.c' }]),
  ...of('$objectToArray $mergeObjects', ['$inner', '$no']),
  ...of('$mergeObjects', [['$inner', { b: 1 }, '$none']]),
  ...of('$arrayToObject', [[[['k', 1]]], [[{ k: 'a', v: 2 }]]]),
  ...of('$getField', ['text', { field: 'a', input: '$inner' }]),
  ...of('$setField', [{ field: 'a', input: '$inner', value: 5 }]),
  ...of('$unsetField', [{ field: 'a', input: '$inner' }]),
  ...of('$bitAnd $bitOr $bitXor', [[6, 3]]),
  '$pairs.b',
  ['$no', { a: '$no' }],
  { $nothing: 1 },
];

const ACCUMULATORS = [
  ...of('$top $bottom', [{ output: '$list', sortBy: { list: -1 } }]),
  ...of('$topN $bottomN', [{ output: '$list', sortBy: { list: -1 }, n: 2 }]),
  ...of('$firstN $lastN $minN $maxN', [{ input: '$list', n: 2 }]),
  ...of('$stdDevPop $stdDevSamp', ['$_id']),
  ...of('$mergeObjects', ['$inner']),
  ...of('$median', [{ input: '$list', method: 'approximate' }]),
  ...of('$percentile', [{ input: '$list', p: [0.5, 0.9], method: 'approximate' }]),
];

const STAGES = [
  ...of('$set', [
    { inner: { b: { c: 9 } } },
    { 'rows.a': 'z' },
    { 'rows.a': '$$REMOVE', none: '$no' },
    { 'text.a': '$inner.a' },
    { inner: 1, 'inner.a': 1 },
  ]),
  ...of('$project', [
    { 'rows.a': 1 },
    { 'rows.a': 1, 'rows.c': 'x' },
    { sum: '$_id', inner: { b: { d: 1 } }, _id: 0 },
    { _id: 0, inner: { b: 0 } },
    { text: 1, list: 0 },
    { _id: 1 },
  ]),
  ...of('$unset', [['rows.a', 'inner.b.c']]),
  ...of('$replaceWith', ['$inner', '$text']),
  ...of('$bucket', [
    { groupBy: '$price', boundaries: [0, 1, 2] },
    { groupBy: '$text', boundaries: [0, 1], default: 'other' },
  ]),
];

const run =
  (work) =>
  async ({ empty }) => {
    await empty.insertOne(SAMPLE);
    return work(empty).catch((error) => (error.name === 'MongoServerError' ? 'fails' : Promise.reject(error)));
  };
const aggregate = (...stages) => run((sample) => sample.aggregate(stages).toArray());
const valueOf = (value) => aggregate({ $project: { _id: 0, value } });
const changed = (update, options) =>
  run((sample) => sample.findOneAndUpdate({}, update, { ...options, returnDocument: 'after' }));

/** Each is a name, or what to make one of, and a case. */
export const EXPRESSION_CASES = [
  ...Object.entries(CALENDAR).map(([name, value]) => [`dates: ${name}`, valueOf(value)]),
  ...EXPRESSIONS.map((it) => [it, valueOf(it)]),
  ...ACCUMULATORS.map((it) => [{ $group: it }, aggregate({ $unwind: '$list' }, { $group: { _id: null, value: it } })]),
  ...STAGES.map((it) => [{ stage: it }, aggregate(it)]),
  ...STAGES.slice(0, 2).map((it) => [{ update: it }, changed([it])]),
  ['an update with variables', changed([{ $set: { text: '$$given' } }], { let: { given: { $add: [1, 2] } } })],
  ...[
    { list: { $slice: [-3, 2] }, text: 0 },
    { 'inner.b': 1, list: { $slice: -1 } },
  ].map((projection) => [{ projection }, run((sample) => sample.findOne({}, { projection }))]),
];
