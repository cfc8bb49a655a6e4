// A small rideshare backend, which loads the .proto files at run time.
'use strict';

const {randomUUID} = require('node:crypto');
const path = require('node:path');
const {promisify} = require('node:util');
const grpc = require('@grpc/grpc-js');
const loader = require('@grpc/proto-loader');

const {partita} = grpc.loadPackageDefinition(loader.loadSync('partita/v1/matching_service.proto', {
  includeDirs: [path.join(__dirname, '../../proto')], keepCase: true, longs: String, defaults: true,
}));

// Every write below has a request_id, so gRPC may retry it.
const retryPolicy = {
  maxAttempts: 5, initialBackoff: '0.1s', maxBackoff: '2s', backoffMultiplier: 2,
  retryableStatusCodes: ['UNAVAILABLE'],
};
const client = new partita.v1.MatchingService(
    process.env.PARTITA_SERVER ?? '127.0.0.1:50051', grpc.credentials.createInsecure(), {
      'grpc.enable_http_proxy': 0,
      'grpc.service_config': JSON.stringify({
        loadBalancingConfig: [],
        methodConfig: [{name: [{service: 'partita.v1.MatchingService'}], timeout: '30s', retryPolicy}],
      }),
    });
const key = new grpc.Metadata();
key.set('authorization', `Bearer ${process.env.PARTITA_KEY ?? ''}`);

/** @type {(method: string, fields: object) => Promise<any>} */
const call = (method, fields) => promisify(client[method]).call(
    client, {tenant: 'rides', session: 'city', request_id: randomUUID(), ...fields}, key);

// Stands in for the real world, in which nobody knows these numbers.
const company = new Map(Array.from({length: 30}, (_, i) => [`rider${i}`, 1.3 + 0.03 * i]));

/** @type {(car: string[]) => number} */
function stars(car) {
  const mean = car.reduce((sum, rider) => sum + company.get(rider), 0) / car.length;
  return Math.max(1, Math.min(5, Math.round(mean ** 2 + Math.random() - 0.5)));
}

/** @type {(waiting: string[]) => Promise<void>} */
async function dispatch(waiting) {
  const {round_id, groups} = await call('ProposeRound', {pools: [{members: waiting}]});
  const feedback = groups.flatMap(({members}, group_index) =>
    members.map((rater) => ({round_id, group_index, rater, happiness: stars(members)})));
  if (feedback.length > 0) await call('SubmitFeedback', {feedback});
}

/** @type {() => Promise<void>} */
async function main() {
  const config = {group_size: 3, strategy: 'STRATEGY_EARN', open_roster: true};
  await call('CreateSession', {config}).catch((error) => {
    if (error.code !== grpc.status.ALREADY_EXISTS) throw error;
  });
  for (let round = 0; round < 100; round++) {
    await dispatch([...company.keys()].filter(() => Math.random() < 0.4));
  }
  console.log((await call('GetSession', {})).summary);
}

main().finally(() => client.close());
