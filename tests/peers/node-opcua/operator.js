// An operator's shift with node-opcua: node operator.js ENDPOINT USER PASSWORD. Prints what it saw, as JSON.
const ua = require("node-opcua-client");

async function until(found) {
  for (let tries = 0; tries < 1200; tries++) {
    if (found()) return found();
    await new Promise((resume) => setTimeout(resume, 50));
  }
  throw new Error(`gave up waiting for ${found}`);
}

async function shift(session) {
  const index = (await session.readNamespaceArray()).indexOf("urn:ingotcool");
  const id = (path) => `ns=${index};s=Chamber${path}`;
  const seen = { states: [] };
  seen.children = (await session.browse(id(""))).references.map((reference) => reference.browseName.name);

  const subscription = await session.createSubscription2({ requestedPublishingInterval: 100, publishingEnabled: true });
  const both = ua.TimestampsToReturn.Both;
  const state = await subscription.monitor({ nodeId: id(".State"), attributeId: ua.AttributeIds.Value }, { queueSize: 10 }, both);
  state.on("changed", (data) => seen.states.push(data.value.value));
  const fields = ["EventId", "ConditionName", "Message", "Severity", "AckedState.Id", "Comment", "ConditionId"];
  const notifier = { nodeId: "i=2253", attributeId: ua.AttributeIds.EventNotifier };
  const item = await subscription.monitor(notifier, { queueSize: 100, filter: ua.constructEventFilter(fields) }, both);
  const events = [];
  item.on("changed", (values) => events.push(Object.fromEntries(fields.map((name, k) => [name, values[k].value]))));

  const text = (value) => ({ dataType: ua.DataType.String, value });
  const numbers = (value) => ({ dataType: ua.DataType.Double, arrayType: ua.VariantArrayType.Array, value });
  const inputArguments = [text("from-node"), text(""), text("5083"), numbers([0, 0.24]), numbers([0, 12])];
  seen.start = (await session.call({ objectId: id(""), methodId: id(".Start"), inputArguments })).statusCode.name;

  const alarms = () => events.filter((event) => event.ConditionName === "AllProbesLost");
  const alarm = await until(() => alarms()[0]);
  seen.alarm = { message: alarm.Message.text, severity: alarm.Severity, acknowledged: alarm["AckedState.Id"] };
  seen.staleAcknowledge = (await session.acknowledgeCondition(alarm.ConditionId, Buffer.from("old"), "")).name;
  seen.acknowledge = (await session.acknowledgeCondition(alarm.ConditionId, alarm.EventId, "wire cut")).name;
  seen.comment = (await until(() => alarms().find((event) => event["AckedState.Id"]))).Comment.text;
  await until(() => seen.states.includes("Cooling"));

  const history = await session.readHistoryValue(id(".Ingots.1.Temperature"), new Date(Date.now() - 3600e3), new Date());
  seen.history = history.historyData.dataValues.map((data) => data.value.value).filter((value) => value !== null);
  return seen;
}

async function main([endpoint, userName, password]) {
  const client = ua.OPCUAClient.create({
    securityMode: ua.MessageSecurityMode.SignAndEncrypt,
    securityPolicy: ua.SecurityPolicy.Basic256Sha256,
    connectionStrategy: { maxRetry: 0 },
  });
  const result = await client
    .withSessionAsync({ endpointUrl: endpoint, userIdentity: { type: ua.UserTokenType.UserName, userName, password } }, shift)
    .catch((error) => ({ error: error.message }));
  console.log(`\n${JSON.stringify(result)}`);
  process.exit(0);
}

main(process.argv.slice(2));
