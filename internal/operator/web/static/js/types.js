// The API's JSON, as far as the page reads it. A Go test holds these names
// against the types that the API encodes.

/** @typedef {{name: string, point_code: number, point_code_dashed: string, roles: string[], started: string, now: string, calls: number, peers: number, peers_available: number, congestion: number, version: string, member?: string, role?: string, reason?: string, active?: string, names?: Record<string, string>, access_code?: string, trace: Trace}} Status */
/** @typedef {{calls: number, half_open: number, attempts: number, answered: number, failures: CauseCount[]}} Counters */
/** @typedef {{cause: number, name: string, count: number}} CauseCount */
/** @typedef {{name: string, point_code: number, available: boolean, reachable: boolean, user_part: boolean, congestion: number, traffic_percent: number, connections: number}} Peer */
/** @typedef {{name: string, transport: string, state: string, since?: string, local?: string, remote?: string, sent: number, received: number, congestion?: number, last_down?: string, last_fault?: string, trouble?: string}} Link */
/** @typedef {{peer: string, vpci: number, assigning: boolean, blocked_local: boolean, blocked_remote: boolean, unconfirmed: boolean, resetting: boolean, failed: boolean, checking: boolean, connections: number, used_out: number, used_in: number, limit_out: number, limit_in: number, used_by: Record<string, Booking>}} VPC */
/** @typedef {{out: number, in: number}} Booking */
/** @typedef {{kind: string, object: string, count: number, raised: string, cleared?: string, cause: string}} Alarm */
/** @typedef {{number: string, answer: string}} Line */
/** @typedef {{prefix: string, aesa?: string, transit?: string, via: string[]}} Route */

/** @typedef {{pcr: number, pcr0?: number, scr?: number, mbs?: number, mcr?: number, rm?: number}} Flow */
/** @typedef {{peer: string, assigned: boolean, vpci: number, vci: number, booked_out: number, booked_in: number, local_sid: number, remote_sid: number}} Leg */
/** @typedef {{id: number, state: string, calling: string, called: string, type: string, class: string, forward: Flow, backward: Flow, incoming?: Leg, outgoing?: Leg, calling_access?: string, called_access?: string, started?: string, answered?: string, ended?: string, cause: number, cause_name?: string, location?: string, reason?: string}} Call */
/** @typedef {Call & {session?: number, prompt?: string, secret?: boolean, announcements?: string[], failure?: string}} CallReply */
/** @typedef {Call & {session?: number, category: string, bearer: string, delay_ms: number, procedures: string[], abr?: ABR, details: Field[], delivered: Field[], messages: Message[]}} CallDetail */
/** @typedef {{line?: string, route?: string, choices: Choice[], forward: Flow, backward: Flow, cause: number, cause_name?: string, reason?: string}} Explanation */
/** @typedef {{peer: string, vpci?: number, chosen: boolean, cause?: number, reason?: string}} Choice */
/** @typedef {{message: string, failure?: string}} Done */
/** @typedef {{result: string, failure?: string}} CheckReply */

/** @typedef {{time: string, source: string, destination: string, sent: boolean, summary: string, mtp?: MTP, bisup?: BISUP, q2931?: Layer, sccp?: Layer, tcap?: Layer, octets?: string, error?: string}} Message */
/** @typedef {{opc: number, dpc: number, si: number, sls: number}} MTP */
/** @typedef {{type: string, title: string, code: number, instructions: string, parameters: Parameter[]}} BISUP */
/** @typedef {{name: string, code: number, value: string, octets: string, instructions: string, error?: string}} Parameter */
/** @typedef {{type: string, fields: Field[]}} Layer */
/** @typedef {{name: string, value: string}} Field */
/** @typedef {{kind: string, session?: number, alarm?: Alarm, action?: Action, message?: Message}} NodeEvent */
/** @typedef {{kind: string, name?: string, cause?: number}} Action */

/** @typedef {{profile: string, relay: boolean, reassemblies: number, causes: Record<string, number>}} SCCP */
/** @typedef {{point_code: number, ssn: number, local: boolean, state: string}} Subsystem */
/** @typedef {{point_code: number, state: string, congested: boolean}} Point */
/** @typedef {{match: string, mode: string, available: boolean, congested: boolean, destinations: Destination[]}} Translation */
/** @typedef {{point_code: number, ssn: number, obstacle: string}} Destination */
/** @typedef {{title: string, state: string, source: string, until?: string}} Title */
/** @typedef {{routed: boolean, point_code?: number, called?: string, cause?: string, steps: string[]}} Decision */

/** @typedef {{id: number, state: string, line: string, credit_number: string, called: string, prompt?: string, secret?: boolean, call?: number}} Session */
/** @typedef {{credit_number: string, charging_number?: string, subaccounts: string[], unpaid?: boolean, fraud?: boolean, invalid_attempts: number, invalid_secrets: number, locked: boolean, updates_locked: boolean}} Account */
/** @typedef {{serial: number, credit_number: string, subaccount: string, calling: string, called: string, allowed: string, outcome: string, seconds: number, cause?: string}} Charge */
/** @typedef {{prefix: string, interval: string, duration: string, cause: string, blocked: number}} Gap */

/** @typedef {{forward: ABRFlow, backward: ABRFlow, frtt: number}} ABR */
/** @typedef {{icr: number, tbe: number, rif: number, rdf: number}} ABRFlow */
/** @typedef {{rate: number, sent: number, received: number, policed: number, lost: number, failure?: string}} CellsReply */
/** @typedef {{paths?: Path[], call?: CellCount[], lacking?: string}} TrafficReply */
/** @typedef {{name: string, cells?: Carriage}} Path */
/** @typedef {{carried_out: number, carried_in: number, queued: number, dropped: number, delay_ms: number, carried_by?: Record<string, ClassTraffic>, allowed?: number}} Carriage */
/** @typedef {{carried: number, policed: number}} ClassTraffic */
/** @typedef {{direction: string, passed: number, policed: number, shed?: number, dropped?: number, missing?: number, carried: number, queued: number, delay_ms: number, allowed?: number, source?: string}} CellCount */
/** @typedef {{number: string, kind: string, channel?: string, state: string, reason?: string, addresses?: string[], calls: number}} Access */
/** @typedef {{name: string, role: string, self: boolean, lag: number, api?: string, differs?: boolean, reason?: string}} Member */
/** @typedef {{id: number, calls: number, attempted: number, answered: number, failed: number, rate: number, causes: CauseCount[], failure?: string}} LoadReply */
/** @typedef {{on: boolean, file?: string, packets: number}} Trace */
/** @typedef {{time: string, level: string, text: string}} LogLine */
/** @typedef {{file: string, yaml: string}} Settings */
/** @typedef {{message: string, changes?: string[], warnings: string[]}} Reloaded */

/** @typedef {{name: string, process: string, point_code: number, page: string, role?: string, problem?: string, calls: number, alarms: number, ways: Way[], newest: Call[]}} Exchange */
/** @typedef {{to: number, up: boolean, used: number, limit: number, carried: number, capacity: number}} Way */
/** @typedef {{lanes: string[], hops: Hop[], messages: Message[]}} Journey */
/** @typedef {{process: string, call: Call}} Hop */

export {};
