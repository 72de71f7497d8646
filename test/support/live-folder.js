// A live HLS stream: ffmpeg encodes into a folder, and `sherd put --watch` keeps the pool up with it.
import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { run } from '../cluster/testbed/tools.js';
import { SHERD, eventually, launch } from './local-pool.js';
import { ensureClient } from './tools.js';

/** The encoder gets the first quarter of `film` at once, and the rest only with `finish`. */
export async function startLiveFolder(pool, film, folder) {
  const ffmpeg = await ensureClient('ffmpeg');
  const source = await run(ffmpeg, ['-v', 'error', '-i', film, '-c', 'copy', '-f', 'mpegts', '-'], {
    encoding: 'buffer',
  });
  const playlist = join(folder, 'live.m3u8');
  const input = ['-v', 'error', '-analyzeduration', '1M', '-f', 'mpegts', '-i', '-'];
  const output = ['-c', 'copy', '-hls_time', '2', '-hls_playlist_type', 'event', '-hls_flags', 'temp_file', playlist];
  const encoder = launch([ffmpeg, ...input, ...output], { input: null });
  const quarter = source.length >> 2;
  encoder.child.stdin.write(source.subarray(0, quarter));
  await eventually('a playlist', () => existsSync(playlist));

  const watcher = launch([...SHERD, 'put', '--watch', folder], { env: { SHERD_HOME: pool.home, ...pool.env } });
  const capability = await eventually('its capability', () => /^(.+)\n/.exec(watcher.output.stdout)?.[1]);
  const url = `${pool.env.SHERD_PUBLIC_URL}/${encodeURIComponent(capability)}/live.m3u8`;
  await eventually('the playlist to be stored', async () => (await fetch(url, { method: 'HEAD' })).ok);

  const player = await readFile(new URL(import.meta.resolve('hls.js/dist/hls.min.js')), 'utf8');
  const start = `const hls = new Hls(); hls.loadSource('${url}'); hls.attachMedia(document.querySelector('video'));`;
  const site = createServer((request, response) =>
    request.url === '/hls.js'
      ? response.end(player)
      : response.end(`<!doctype html><video></video><script src="/hls.js"></script><script>${start}</script>`),
  );
  await once(site.listen(0, '127.0.0.1'), 'listening');
  return {
    capability,
    /** A page of another origin, on which hls.js plays the stream from the public door. */
    playerUrl: `http://127.0.0.1:${site.address().port}/`,
    finish: () => (encoder.child.stdin.end(source.subarray(quarter)), encoder.ended),
    async stop() {
      site.close().closeAllConnections();
      for (const { child } of [encoder, watcher]) child.kill('SIGKILL');
      await Promise.all([encoder.ended, watcher.ended]);
    },
  };
}
