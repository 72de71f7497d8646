import type { Command } from 'commander';
import * as proposing from './quorum/proposing.js';
import * as reading from './quorum/reading.js';
import * as voting from './quorum/voting.js';

export function register(program: Command): void {
  const quorum = program.command('quorum').description("see the quorum's members and documents, propose, and vote");
  for (const part of [reading, proposing, voting]) part.register(quorum);
}
