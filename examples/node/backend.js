// A small rideshare dispatcher, which loads the .proto files at run time.
'use strict';

const {randomUUID} = require('node:crypto');
const {readFileSync} = require('node:fs');
const path = require('node:path');
const {promisify} = require('node:util');
const grpc = require('@grpc/grpc-js');
const loader = require('@grpc/proto-loader');

const {partita} = grpc.loadPackageDefinition(loader.loadSync('partita/v1/matching_service.proto', {
  includeDirs: [path.join(__dirname, '../../proto')], keepCase: true, longs: String, defaults: true,
}));

const {PARTITA_SERVER = '127.0.0.1:50051', PARTITA_KEY = '', PARTITA_CA} = process.env;
const METRES_A_STAR = 300;

// Every write below has a request_id, so gRPC may retry it.
const client = new partita.v1.MatchingService(
    PARTITA_SERVER,
    PARTITA_CA ? grpc.credentials.createSsl(readFileSync(PARTITA_CA)) : grpc.credentials.createInsecure(),
    {
      'grpc.enable_http_proxy': 0,
      'grpc.service_config': readFileSync(path.join(__dirname, '../service-config.json'), 'utf8'),
    });
const key = new grpc.Metadata();
key.set('authorization', `Bearer ${PARTITA_KEY}`);

/** @type {(method: string, fields: object) => Promise<any>} */
const call = (method, fields) => promisify(client[method]).call(
    client, {tenant: 'rides', session: 'city', request_id: randomUUID(), ...fields}, key,
    {deadline: Date.now() + 30_000});

// These three stand in for the real world: the riders, a router, and how people rate.
const talks = new Map(Array.from({length: 60}, (_, i) => [`rider${i}`, i % 2 ? 'yes' : 'no']));

/** @type {(waiting: string[]) => {members: string[], gain: number}[]} */
const feasibleTrips = (waiting) => waiting
    .flatMap((first, i) => waiting.slice(i + 1).map((second) => [first, second]))
    .filter(() => Math.random() < 0.5)
    .map((members) => ({members, gain: 500 + 1000 * Math.random()}));

/** @type {(car: string[]) => number} */
function stars(car) {
  const alike = talks.get(car[0]) === talks.get(car[1]);
  return Math.min(5, Math.round((alike ? 4.4 : 3.2) + 2 * Math.random() - 1));
}

/** @type {(waiting: string[]) => Promise<void>} */
async function dispatch(waiting) {
  const trips = feasibleTrips(waiting);
  const {round_id, chosen} = await call(
      'ProposeRound', {candidates: {groups: trips, happiness_weight: METRES_A_STAR}});
  const feedback = chosen.map((index) => trips[index].members).flatMap((car, group_index) =>
    car.map((rater) => ({round_id, group_index, rater, happiness: stars(car)})));
  if (feedback.length > 0) await call('SubmitFeedback', {feedback});
}

/** @type {() => Promise<void>} */
async function main() {
  const config = {
    group_size: 2, model: 'MODEL_ADAPTIVE', strategy: 'STRATEGY_EARN',
    objective: 'OBJECTIVE_PER_MEMBER', holdout: 0.2, open_roster: true,
  };
  await call('CreateSession', {config}).catch((error) => {
    if (error.code !== grpc.status.ALREADY_EXISTS) throw error;
  });
  await call('UpdateMembers', {members: [...talks].map(([id, value]) => ({id, categories: {talks: value}}))});
  for (let batch = 0; batch < 150; batch++) {
    await dispatch([...talks.keys()].filter(() => Math.random() < 0.27));
  }
  console.log((await call('GetSession', {})).summary);
}

main().finally(() => client.close());
