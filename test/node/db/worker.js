// One of the processes that share a database: `node worker.js ADDRESS TASK`. It starts its task at the first input.
import { once } from 'node:events';
import { SherdClient } from 'sherd/db';

const [address, task] = process.argv.slice(2);
const client = await SherdClient.connect(address);
const db = client.db('shared');

const TASKS = {
  async race() {
    const won = await db
      .collection('users')
      .insertOne({ name: 'taken' })
      .then(
        () => 'won',
        (error) => error.code,
      );
    const [counters, filter] = [db.collection('counters'), { _id: 'one' }];
    for (let round = 0; round < 10; round++) {
      await counters.updateOne(filter, { $inc: { count: 1 } }, { upsert: true });
      await client.withSession((session) =>
        session.withTransaction(async () => {
          const { count } = await counters.findOne(filter, { session });
          await counters.updateOne(filter, { $set: { count: count + 1 } }, { session });
        }),
      );
    }
    console.log(String(won));
  },

  /** Each commit changes two collections, an index and several blocks. It prints each number once that is stored. */
  async commit() {
    const [entries, totals] = [db.collection('entries'), db.collection('totals')];
    for (let number = await entries.countDocuments(); ;) {
      number++;
      await client.withSession((session) =>
        session.withTransaction(async () => {
          await entries.insertOne({ number, text: 'x'.repeat(20_000) }, { session });
          await totals.updateOne({ _id: 'entries' }, { $inc: { count: 1 } }, { upsert: true, session });
        }),
      );
      console.log(String(number));
    }
  },
};

console.log('ready');
await once(process.stdin, 'data');
await TASKS[task]();
await client.close();
process.exit();
