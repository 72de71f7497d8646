import { FIRST_FILE_SEED } from '../simulator/scenario.js';
import { assertSeedsPass } from '../simulator/seeds.js';

describe('the simulator, at length', function () {
  this.timeout(4 * 3_600_000);

  it('finds no loss, no wrong byte and no garbage in 10,000 seeds', () => assertSeedsPass(10_000));

  it("finds none with clients' files and owner-free pools in 200 more", () => assertSeedsPass(200, FIRST_FILE_SEED));
});
