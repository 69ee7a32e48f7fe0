import { createSocket } from 'node:dgram';
import dns from 'node:dns';
import { dirname, join } from 'node:path';
import { MinKey } from 'mongodb';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { runSteps } from '../../lib/local/run.js';
import { findMongod } from '../../lib/local/servers/mongod-binary.js';
import { runWorker } from '../../lib/run/worker.js';
import { linesOf, runWell } from '../changes/support.js';
import { at, range } from '../connectors/mongodb/fleet.js';
import { createTestLake, errorsOf, type TestLake } from '../support/lake.js';
import { startMongoProcess, startReplicaSet } from '../support/replica-set.js';

const COUNT = 6000;
const columns = { n: 'int', state: 'int' };
const timed = { from: 'log', device: 'device', time: 'at', columns };
const merged = { from: 'log', load: 'merge', columns };
const TABLES = {
  timed,
  merged,
  timed_by_log: { ...timed, changes: 'log', deletes: 'follow' },
  merged_by_log: { ...merged, changes: 'log' },
};
const MAJORITY = { writeConcern: { w: 'majority' as const } };

function lakeOf(url: string, tables: object = TABLES, readPreference?: string) {
  const iot = { kind: 'mongodb', url: { env: 'IOT' }, readPreference, tables };
  return createTestLake({ sources: { iot } }, { secrets: { IOT: url } });
}

function documents(from: number, count = COUNT) {
  return range(count, from).map((n) => ({ n, device: n % 20, at: at(1, n), state: 0 }));
}

/** Starts `disturb` as the first worker starts. */
async function runDisturbed({ context, engine }: TestLake, disturb: () => Promise<unknown>) {
  let disturbing: Promise<unknown> | undefined;
  const run = (batchId: string) => {
    disturbing ??= disturb();
    return runWorker(context, batchId);
  };
  const summary = await runSteps(context, { workers: { run }, engine });
  await disturbing;
  expect([summary.error, ...errorsOf(summary)].join()).toBe('');
}

async function expectSums(lake: TestLake, tables: string[], rows: { n: number; state: number }[]) {
  const sum = (of: 'n' | 'state') => rows.reduce((total, row) => total + row[of], 0);
  for (const table of tables) {
    expect(await linesOf(lake, `count(*), sum(n), sum(state) FROM iot.${table}`), table).toEqual([
      `${rows.length} ${sum('n')} ${sum('state')}`,
    ]);
  }
}

describe('a replica set of three', () => {
  it('is read across a step-down, and across an election after its primary has died', async () => {
    const { members, url } = await startReplicaSet('three', [{}, {}, {}]);
    const primary = async () => {
      const roles = members.map(({ admin }) => admin.command({ hello: 1 }, { timeoutMS: 1000 }));
      const settled = await Promise.allSettled(roles);
      return members[settled.findIndex((role) => 'value' in role && role.value.isWritablePrimary)];
    };
    const first = members[0].db.collection('log');
    await first.createIndex({ device: 1, at: 1 });
    await first.insertMany(documents(0), MAJORITY);
    const lake = await lakeOf(url);
    await runDisturbed(lake, () => members[0].admin.command({ replSetStepDown: 11 }));

    await expect.poll(primary).toBeDefined();
    const second = await primary();
    const log = second.db.collection('log');
    await log.insertMany(documents(COUNT), MAJORITY);
    await expectSums(lake, Object.keys(TABLES), documents(0));
    await log.updateMany({ device: 3 }, { $set: { state: 1 } }, MAJORITY);
    await log.deleteMany({ device: 4 }, MAJORITY);
    const expected = await log.find().toArray();

    // Without a handover the others wait ten seconds before they elect.
    await runDisturbed(lake, async () => {
      await second.admin
        .command({ shutdown: 1, force: true, timeoutSecs: 0 })
        .catch(() => undefined);
    });
    await expectSums(lake, ['merged', 'timed_by_log', 'merged_by_log'], expected);
    expect(await linesOf(lake, 'count(*) FROM iot.timed')).toEqual([
      String(expected.length + COUNT / 20),
    ]);
  });

  it('is found through mongodb+srv, and read on a secondary', async () => {
    const { members } = await startReplicaSet('named', [{}, { priority: 0 }]);
    const log = members[0].db.collection('log');
    // From MongoDB 8, 'majority' answers before a secondary has applied the write.
    const onBoth = { writeConcern: { w: 2 } };
    await log.insertMany(documents(0, 10), onBoth);
    await serveSrv('node.db.fleetlake.test', Number(members[0].host.split(':')[1]));

    const url = 'mongodb+srv://db.fleetlake.test/iot?tls=false&replicaSet=named';
    const lake = await lakeOf(url, TABLES, 'secondary');
    await runWell(lake);
    await log.updateMany({}, { $set: { state: 1 } }, onBoth);
    await runWell(lake);
    await expectSums(lake, ['merged', 'merged_by_log'], await log.find().toArray());
  });
});

/** Answers every SRV question with one host, which is this machine, and others with nothing. */
async function serveSrv(host: string, port: number) {
  const SRV = 33;
  const server = createSocket('udp4', (question, { port: from }) => {
    const end = question.indexOf(0, 12) + 5;
    const isSrv = question.readUInt16BE(end - 4) === SRV;
    const name = host.split('.').flatMap((label) => [label.length, ...Buffer.from(label)]);
    const data = [0, 0, 0, 0, port >> 8, port & 255, ...name, 0];
    const answer = [0xc0, 12, 0, SRV, 0, 1, 0, 0, 0, 60, 0, data.length, ...data];
    const header = [question[0], question[1], 0x81, 0x80, 0, 1, 0, Number(isSrv), 0, 0, 0, 0];
    const reply = [...header, ...question.subarray(12, end), ...(isSrv ? answer : [])];
    server.send(Buffer.from(reply), from, '127.0.0.1');
  });
  await new Promise<void>((resolve) => server.bind(0, '127.0.0.1', resolve));
  const before = dns.getServers();
  dns.setServers([`127.0.0.1:${server.address().port}`]);
  const lookup = dns.lookup;
  const spy = vi
    .spyOn(dns, 'lookup')
    .mockImplementation((name, ...rest) => lookup(name === host ? '127.0.0.1' : name, ...rest));
  onTestFinished(() => {
    spy.mockRestore();
    dns.setServers(before);
    server.close();
  });
}

async function startCluster() {
  // An idle shard holds a change stream back until its next no-op.
  const quick = '--setParameter=periodicNoopIntervalSecs=1';
  const [config, ...shards] = await Promise.all([
    startReplicaSet('config', [{}], { flags: ['--configsvr', quick] }),
    ...['one', 'two'].map((name) => startReplicaSet(name, [{}], { flags: ['--shardsvr', quick] })),
  ]);
  const mongos = join(dirname(await findMongod()), 'mongos');
  const router = await startMongoProcess(mongos, [`--configdb=config/${config.hosts}`]);
  for (const command of [
    { addShard: `one/${shards[0].hosts}` },
    { addShard: `two/${shards[1].hosts}` },
    { balancerStop: 1 },
    { enableSharding: 'iot', primaryShard: 'one' },
    { shardCollection: 'iot.log', key: { device: 1, at: 1 } },
    ...[5, 10, 15].map((device) => ({ split: 'iot.log', middle: { device, at: new MinKey() } })),
  ]) {
    await router.admin.command(command);
  }
  const move = (device: number, to: string) =>
    router.admin.command({ moveChunk: 'iot.log', find: { device, at: new Date() }, to });
  await move(15, 'two');
  return { url: `mongodb://${router.host}/iot`, log: router.db.collection('log'), move };
}

it('reads two shards while a chunk moves, and refuses an _id that both have', async () => {
  const { url, log, move } = await startCluster();
  await log.insertMany(documents(0));
  const lake = await lakeOf(url, { ...TABLES, changing: { ...timed, changedAt: ['changed'] } });
  await runDisturbed(lake, () => move(10, 'two'));
  await expectSums(lake, Object.keys(TABLES), documents(0));

  await log.insertMany(documents(COUNT, 100));
  await log.updateMany({ device: { $in: [3, 17] } }, { $set: { state: 1, changed: new Date() } });
  await log.deleteMany({ device: 16 });
  await runDisturbed(lake, () => move(5, 'two'));
  await runWell(lake);
  await expectSums(lake, ['merged', 'timed_by_log', 'merged_by_log'], await log.find().toArray());

  await log.insertMany(
    [1, 19].map((device) => ({ _id: 'twin', n: 0, device, at: at(9), state: 0 })),
  );
  const { tables } = await lake.run();
  const refused = tables.filter(({ errors }) => errors.join().includes('Two shards of log'));
  expect(refused.map(({ table }) => table)).toEqual(
    expect.arrayContaining(['iot.changing', 'iot.merged', 'iot.merged_by_log', 'iot.timed_by_log']),
  );

  await log.deleteOne({ _id: 'twin', device: 19, at: at(9) });
  await runWell(lake);
  for (const table of ['changing', 'timed_by_log']) {
    expect(await linesOf(lake, `device FROM iot.${table} WHERE _id = 'twin'`)).toEqual(['1']);
  }
  await expectSums(lake, ['merged', 'merged_by_log'], await log.find().toArray());
});
