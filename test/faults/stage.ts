import { EventEmitter } from 'node:events';
import { type Cast, Job, type Moment, type Role } from './job.js';
import type { Random } from './random.js';

const ATTEMPTS = 2;
// A table that is read whole is an error when time is short, not a partial commit.
const CAN_PAUSE = /^iot\.|^iot_log\.|^ddc\.recipe_log$/;

/** Plays the part of Step Functions: hands batches and plans to actors, and tells of each moment. */
export class Stage extends EventEmitter {
  readonly jobs = new Set<Job>();
  /** How long each role's latest job took from its first point. */
  readonly millis = { run: 1000, worker: 100, engine: 1000 };
  readonly problems: string[] = [];
  private leaseHolder: Job | undefined;

  constructor(
    private readonly cast: Cast,
    private readonly random: Random,
    private readonly onMoment: (moment: Moment) => void,
  ) {
    super();
    this.setMaxListeners(0);
  }

  start(role: Role, input: object, run?: Job) {
    const job = new Job(this.cast, role, input, run, this.answer);
    this.jobs.add(job);
    void job.ending.then(({ result }) => {
      this.jobs.delete(job);
      if (job.hasCrashed) this.problems.push(`A ${role} crashed that nobody had killed.`);
      if (result) this.millis[role] = Date.now() - job.startedAt;
      this.emit('ended', job, result);
    });
    return job;
  }

  /** Gives a worker's batch to a second worker, which its run knows nothing of. */
  repeat({ input, run }: Job) {
    return this.start('worker', { ...input, isRepeat: true }, run);
  }

  /** Kills the job's run with its busy workers and engine. Those given up for dead live on. */
  killRun(job: Job) {
    const run = job.run ?? job;
    if (!run.signal('SIGKILL')) return false;
    for (const other of this.jobs) {
      if (other.run === run && !other.isAbandoned) other.signal('SIGKILL');
    }
    return true;
  }

  /** Waits until nothing is under way but the workers that were given up for dead. */
  async quiet() {
    for (const job of this.jobs) {
      if (!job.isAbandoned) await job.ending;
    }
  }

  private readonly answer = (job: Job, question, reply) => {
    if (question.batchId) return void this.deliver(job, question).then(reply);
    if (question.plan) return void this.execute(job, question.plan).then(reply);
    if (question.outcomes) {
      this.emit('outcomes', question.outcomes);
      return reply();
    }

    const { point } = question;
    if (/^before (begin|batch|plan)$/.test(point)) job.startedAt = Date.now();
    if (point === 'before master') this.noteLease(job);
    if (point === 'before end' && this.leaseHolder === job) this.leaseHolder = undefined;
    if (point === 'after commit') this.emit(`committed ${job.input.tableId}`);
    this.onMoment({ point, job, resume: reply });
  };

  private noteLease(run: Job) {
    if (this.leaseHolder?.isActive && this.leaseHolder !== run) {
      this.problems.push('Two living runs held the lease.');
    }
    this.leaseHolder = run;
  }

  private async deliver(run: Job, batch) {
    for (let attempt = 0; attempt < ATTEMPTS && run.isActive; attempt++) {
      const isShortOfTime = CAN_PAUSE.test(batch.tableId) && this.random.chance(0.1);
      const job = this.start('worker', { ...batch, isShortOfTime }, run);
      const ending = await job.awaited;
      if (ending.result || job.isAbandoned) return ending;
    }
    return {};
  }

  /** A dead engine fails a local run at once. On AWS, finish follows and finds no outcomes. */
  private async execute(run: Job, plan) {
    const ending = await this.start('engine', plan, run).ending;
    return ending.result || this.random.chance(0.5) ? ending : { result: [] };
  }
}
