package config

import (
	"github.com/bexchange/bexchange/atm"
	"github.com/bexchange/bexchange/bisup"
)

// These tables are the one declaration of the keys. They drive decoding, the
// hints for unknown keys, and the reference in docs/reference/configuration.md.

var fileKind = section(
	key{"name", "Name", nameKind, needed, "Of this signalling point"},
	key{"profile", "Profile", choice("itu", "ntt"), "itu", "`ntt` has 16-bit point codes and NTT's SCCP"},
	key{"point_code", "PointCode", pointCode, needed, "Of this signalling point"},
	key{"network", "Network", choice("international", "international-spare", "national", "national-spare"), "national", "The network indicator"},
	key{"data_dir", "DataDir", fileName, "data/NAME", "Holds the store and the token; made if absent"},
	key{"api", "API", apiKind, "127.0.0.1:8701", "The HTTP server, which the console uses"},
	key{"cluster", "Cluster", section(
		key{"member", "Member", nameKind, needed, "Which of the members this process is"},
		key{"members", "Members", listOf(section(
			key{"name", "Name", nameKind, needed, "Of a member"},
			key{"address", "Address", address, needed, "The TCP address at which this process reaches it"},
		)), needed, "All the members: three or five"},
		key{"listen", "Listen", address, "its own address", "Where it waits for the others"},
		key{"key_file", "KeyFile", fileName, "", "The members' shared secret, which any address beyond loopback needs"},
	), "", "Makes the exchange a group of controllers"},
	key{"links", "Links", listOf(linkKind), "", "M3UA associations"},
	key{"ports", "Ports", listOf(portKind), "", "UDP ports that carry cells"},
	key{"peers", "Peers", listOf(peerKind), "", "Adjacent exchanges"},
	key{"signalling_points", "Points", listOf(section(pointKeys...)), "", "SCCP nodes and transfer points that are not peers"},
	key{"routes", "Routes", listOf(routeKind), "", "The longest match wins"},
	key{"lines", "Lines", listOf(lineKind), "", "Subscribers; each holds many calls"},
	key{"translations", "Translations", listOf(section(
		key{"aesa", "AESA", hex, needed, "The leading digits of AESAs"},
		key{"number", "Number", digits, needed, "Their E.164 number"},
	)), "", "Numbers for AESAs, towards peers that route on digits"},
	key{"timers", "Timers", tableOf(timer, period), "", "As in `{T40b: 4s}`. Outside the standard's range: a warning."},
	key{"codes", "Overrides", section(
		key{"messages", "Messages", tableOf(named("message", bisup.MessageTypes()), number), "", "As in `{IAM: 0x01}`"},
		key{"parameters", "Parameters", tableOf(named("parameter", bisup.ParameterNames()), number), "", "By the names that `decode` prints"},
	), "", "Other octets for messages and parameters"},
	key{"limits", "Limits", section(
		key{"calls", "Calls", count, "2,000,000", "Calls at once"},
		key{"half_open", "HalfOpen", count, "20,000", "Calls not yet answered"},
	), "", "A call beyond them is refused with cause 47"},
	key{"country_code", "CountryCode", digits, "", "Removed from international numbers that begin with it"},
	key{"transit_network", "TransitNetwork", digits, "", "This network, in a transit network selection"},
	key{"hops", "Hops", count, "31", "Starts the hop counter"},
	key{"crankback", "Crankback", number, "0", "How often crankback may re-route a call"},
	key{"switch_delay", "SwitchDelay", delay, "0", "Of an RM cell through the exchange, one way"},
	key{"announcement", "Announcement", delay, "0", "How long a failed speech call hears a tone"},
	key{"echo_control", "EchoControl", flag, "false", "The exchange has echo control devices"},
	key{"capability_set_1", "CapabilitySet1", flag, "false", "Act as a first-edition node: no negotiation or modification"},
	key{"overload_control", "OverloadControl", flag, "true", "Shed new calls when the exchange falls behind"},
	key{"sccp", "SCCP", sccpKind, "", "Turns SCCP on, as does either credit-call role"},
	key{"credit_switch", "Switch", switchKind, "", "Offer [credit calling](credit-call.md) to callers"},
	key{"control_point", "ControlPoint", controlPointKind, "", "Be the credit-call control point; `{}` takes every default"},
	key{"log", "Log", shortSection(
		key{"level", "Level", word("debug", "info", "warn", "error"), "info", "The least that is logged"},
		key{"format", "Format", word("text", "json"), "text", "Of each line on standard error"},
	), "", "The log"},
	key{"trace", "Trace", shortSection(
		key{"enabled", "Enabled", flag, "false", "Capture from the start"},
		key{"file", "File", fileName, "DATA_DIR/trace.pcapng", "Where to"},
		key{"max_size", "MaxSize", size, "100 MiB", "The bound on the capture; at least 256 KiB"},
	), "", "The capture of signalling"},
	key{"call_records", "CallRecords", section(
		key{"json_lines", "JSONLines", flag, "true", "Write JSON Lines"},
		key{"csv", "CSV", flag, "false", "Write CSV"},
		key{"dir", "Dir", fileName, "DATA_DIR/records", "Where to"},
		key{"max_size", "MaxSize", size, "100 MiB", "The size at which a file is rotated"},
		key{"max_files", "MaxFiles", count, "10", "Files kept, of each format"},
	), "", "Call detail records"},
)

var apiKind = shortSection(
	key{"listen", "Listen", address, "127.0.0.1:8701", "Any but a loopback address needs TLS"},
	key{"tls_cert", "TLSCert", fileName, "", "The certificate chain, in PEM"},
	key{"tls_key", "TLSKey", fileName, "", "Its private key, in PEM"},
	key{"hosts", "Hosts", listOf(address), "", "Further host names by which the API may be called"},
)

var linkKind = section(
	key{"name", "Name", nameKind, needed, "Of the link"},
	key{"transport", "Transport", choice("sctp", "tcp"), "sctp", "SCTP needs Linux"},
	key{"listen", "Listen", address, "", "Wait for the other end here; or"},
	key{"connect", "Connect", address, "", "Connect to it, and send ASP Up and ASP Active"},
	key{"accept", "Accept", listOf(value("IP prefix", parsePrefix)), "loopback", "Who may connect"},
	key{"local", "Local", address, "any", "The source address of a link that connects"},
	key{"transfer_point", "TransferPoint", flag, "false", "The other end relays"},
	key{"priority", "Priority", number, "0", "0 to 15. The links with the lowest that are in use share the traffic."},
	key{"asp_id", "ASPIdentifier", number, "none", "Sent in ASP Up"},
	key{"network_appearance", "NetworkAppearance", number, "none", "Sent with DATA and network management; another value is refused"},
	key{"register", "Register", flag, "false", "Register this point code as a routing key"},
	key{"double_exchange", "DoubleExchange", flag, "false", "A link that listens sends ASP Up and ASP Active too"},
	key{"routing_context", "RoutingContext", number, "none", "The same at both ends"},
	key{"traffic_mode", "TrafficMode", choice("none", "override", "loadshare", "broadcast"), "none", "Named in ASP Active"},
	key{"max_message", "MaxMessage", size, "4,091", "Octets of user data sent"},
	key{"send_queue", "SendQueue", size, "16 MiB", "What may wait to be sent"},
	key{"ack_timeout", "AckTimeout", period, "2s", "T(ack)"},
	key{"recovery_timeout", "RecoveryTimeout", period, "2s", "T(r): how long traffic waits for another ASP"},
	key{"heartbeat_interval", "HeartbeatInterval", periodOrOff, "5s", "The silence before a BEAT"},
	key{"heartbeat_timeout", "HeartbeatTimeout", period, "10s", "The further silence that drops the link"},
	key{"stall_timeout", "StallTimeout", period, "10s", "How long a write may make no progress"},
	key{"audit_interval", "AuditInterval", period, "30s", "Between DAUDs"},
	key{"max_redial", "MaxRedial", period, "2s", "The longest wait between attempts to connect"},
)

var portKind = section(
	key{"name", "Name", nameKind, needed, "Of the port"},
	key{"local", "Local", address, needed, "The UDP address to bind"},
	key{"remote", "Remotes", listOf(address), "", "The far end. Without it, no cell comes or goes; of several, cells go to the one that is heard."},
	key{"capacity", "Capacity", capacity, "353,207", "Of a port that has lines: each way, or `{out: N, in: N}`"},
	key{"vcis", "Range", value("range", parseRange), "32-1023", "Those that the calls of a line that signals may have"},
	key{"continuity", "Continuity", periodOrOff, "1s; off with lines", "Between continuity checks; the same at both ends"},
	key{"loss_after", "LossAfter", period, "3.5 × continuity", "The silence that fails a VPC"},
	key{"jitter", "Jitter", periodOrOff, "500ms", "Added to the CDVT of arriving cells"},
	key{"queue", "Unqueued", inverse, "on", "Of a port that has lines: `off` sends each cell as it arrives, whatever the capacity"},
	key{"emulate", "Emulate", section(
		key{"delay", "Delay", delay, "0", "Holds each cell back for so long, up to 10 s"},
		key{"loss", "Loss", fraction, "0", "The chance that a cell is lost"},
	), "", "Delays and loses the cells that leave by the port"},
)

var pointKeys = []key{
	{"name", "Name", nameKind, needed, "By which this file and the console know it"},
	{"point_code", "PointCode", pointCode, needed, "Its point code"},
	{"links", "Links", listOf(nameKind), needed, "The links that lead to it, which share the load"},
}

var peerKind = section(pointKeys[0], pointKeys[1], pointKeys[2],
	key{"option", "Option", count, "1", "The assignment option, 1 or 2"},
	key{"vpcs", "VPCs", listOf(vpcKind), "", "Virtual path connections"},
	key{"max_message", "MaxMessage", size, "the least of its links'", "272 turns segmentation on"},
	key{"test_user_part", "TestUserPart", flag, "true behind a transfer point", "Wait for a user part test when the peer is reached again"},
	key{"international", "International", flag, "false", "The peer is across a border"},
	key{"country_code", "CountryCode", digits, "", "Removed from numbers sent there"},
	key{"transit_network", "TransitNetwork", digits, "", "The peer's network; its selection is removed from calls sent there"},
	key{"aesa_routing", "NoAESARouting", inverse, "true", "The peer can route on an AESA"},
	key{"hop_counter", "NoHopCounter", inverse, "true", "Send the hop counter"},
)

var vpcKind = section(
	key{"vpci", "VPCI", number, needed, "Or a range such as `1..8`. The end with the higher point code assigns the even ones."},
	key{"capacity", "Policy.Capacity", capacity, needed, "Each way, or `{out: N, in: N}`"},
	key{"vcis", "Range", value("range", parseRange), "32-65535", "The VCIs that calls may have"},
	key{"vci_order", "LowestVCI", value("round, lowest", func(s string) (bool, error) {
		i, err := choose(s, []string{"round", "lowest"})
		return i == 1, err
	}), "round", "Assign VCIs round the range, or the lowest that is free"},
	key{"booking_factor", "Policy.BookingFactor", factor, "1", "The multiple of the capacity that may be booked"},
	key{"shares", "Policy.Shares", tableOf(category, fraction), "1 each", "The most for dbr, sbr, abr, ubr or abt; 0 admits none"},
	key{"model", "Policy.Model", choice(models...), "peak-rate", "What an SBR connection books"},
	key{"buffer", "Policy.Buffer", count, "1,000", "Cells that each call may have waiting; equivalent capacity assumes it"},
	key{"overflow", "Policy.Overflow", factor, "1e-6", "Probability, for equivalent capacity"},
	key{"abr", "Policy.ABR", abrKind, "", "Limits on ABR connections"},
	key{"delay", "Delay", delay, "0", "One way"},
	key{"cdv", "CDV", delay, "0", "The delay variation that it adds"},
	key{"max_cdvt", "MaxCDVT", period, "any", "The highest tolerance that it takes"},
	key{"loss_exponent", "LossExponent", count, "meets any", "N promises a cell loss ratio of 10^-N"},
	key{"qos_classes", "QoSClasses", listOf(number), "all", "The classes offered besides 0, unspecified"},
	key{"port", "Port", nameKind, "", "Carries its cells. Without one, the VPC is signalling only."},
	key{"vpi", "VPI", number, "the VPCI", "On that port"},
	key{"queue", "Unqueued", inverse, "on", "`off` sends each cell as it arrives, whatever the capacity"},
)

var models = []string{"peak-rate", "equivalent-capacity"}

var abrKind = section(
	key{"max_icr", "MaxICR", rateCap, "any", "Initial cell rate"},
	key{"max_tbe", "MaxTBE", count, "any", "Transient buffer exposure, in cells"},
	key{"max_rif", "MaxRIF", count, "any", "Rate increase factor, as coded: up to 15"},
	key{"min_rdf", "MinRDF", number, "0", "Rate decrease factor, as coded: up to 15"},
)

var routeKind = section(
	key{"prefix", "Prefix", digits, "every call", "Leading digits, after a + for international numbers, or a range such as `20..29`; or"},
	key{"aesa", "AESA", hex, "", "The leading digits of an AESA; or"},
	key{"transit_network", "TransitNetwork", digits, "", "A selected network"},
	key{"via", "Via", listOf(nameKind), needed, "Peers, in order of preference"},
	key{"min_digits", "MinDigits", number, "0", "The digits that an overlap call needs before it goes on"},
)

var lineKind = shortSection(
	key{"number", "Number", digits, needed, "Its number, or a range such as `1001..1010`"},
	key{"aesa", "AESA", value("AESA", atm.ParseAESA), "", "40 hexadecimal digits"},
	key{"answer", "Answer", choice("auto", "manual", "busy", "never"), "auto", "What it does when called"},
	key{"alert", "Alert", choice("acm", "progress", "none"), "acm", "The message that says that it is alerted"},
	key{"modify", "Modify", choice("accept", "confirm", "reject", "ignore"), "accept", "What it does with a modification"},
	key{"max_rate", "MaxRate", rateCap, "any", "For one call, each way; it negotiates down to this"},
	key{"abr", "ABR", abrKind, "", "Limits on ABR connections"},
	key{"aal", "AAL", listOf(number), "all", "The AAL types that it accepts"},
	key{"delay", "Delay", delay, "0", "Of the access"},
	key{"cdvt", "CDVT", period, "that of the call", "Of the cells that it sends when called"},
	key{"multi_homed", "MultiHomed", flag, "false", "Another exchange reaches it too, so a refusal asks for crankback"},
	key{"port", "Port", nameKind, "", "Where its equipment is. A line without one is simulated."},
	key{"uni", "Version", value("3.1, 4.0", ParseVersion), "4.0", "The version that its equipment signals in"},
	key{"aesa_prefix", "AESAPrefix", value("26 hex digits", parseAESAPrefix), "39000f, zeros and the point code", "ILMI gives it to the equipment"},
	key{"vpi", "VPI", number, "0", "Of its fixed channel"},
	key{"vci", "VCI", number, "", "The fixed channel of equipment that does not signal"},
	key{"keep", "Keep", shortSection(
		key{"to", "To", value("number or AESA", parseParty), needed, "The far end"},
		key{"class", "Class", category, "dbr; sbr with scr; abr with mcr; ubr with no pcr", "The traffic class"},
		key{"pcr", "PCR", rateCap, "353,207", "The peak rate, each way"},
		key{"scr", "SCR", rateCap, "", "The sustainable rate"},
		key{"mbs", "MBS", count, "", "The maximum burst size, in cells"},
		key{"mcr", "MCR", rate, "", "The minimum rate of ABR. The equipment must be the end system."},
	), "", "A permanent connection from the fixed channel"},
	key{"police", "Unpoliced", inverse, "true", "Discard its cells above the contract"},
)

var sccpKind = section(
	key{"relay", "Relay", flag, "false", "Translate and send on what other nodes send here; without it, that is returned"},
	key{"subsystems", "Subsystems", listOf(shortSection(
		key{"ssn", "SSN", number, needed, "2 to 254"},
		key{"replica", "Replica", point, "", "The node that takes over in a coordinated withdrawal"},
	)), "", "The users, which start in service. A credit-call role adds 253 by itself."},
	key{"translations", "Translations", listOf(titleKind), "", "Global title translation; the longest prefix wins"},
	key{"concerned", "Concerned", listOf(point), "", "Nodes that get SSA and SSP unasked"},
	key{"max_message", "MaxMessage", size, "268; NTT 267", "Above 268 allows LUDT"},
	key{"paths", "Paths", listOf(section(
		key{"node", "PointCode", point, needed, "The other node"},
		key{"max_message", "MaxMessage", size, needed, "The longest message to it"},
	)), "", "Exceptions to `max_message`"},
	key{"always_xudt", "AlwaysXUDT", flag, "false", "Send XUDT, with its hop counter, where UDT would do"},
	key{"international_addresses", "InternationalAddresses", flag, "false", "Refuse requests that break Q.713 annex B"},
	key{"hop_counter", "HopCounter", count, "15", "Of messages that start here"},
	key{"max_reassemblies", "MaxReassemblies", count, "1,000", "In progress at once"},
	key{"timers", "Timers", section(
		key{"reassembly", "Reassembly", period, "10s", "From the first segment to the last"},
		key{"status_test", "StatusTest", period, "10s", "Before the first SST"},
		key{"status_test_max", "StatusTestMax", period, "10min", "The wait doubles up to this"},
		key{"coordination", "Coordination", period, "1min", "From SOR to SOG"},
		key{"ignore_test", "IgnoreTest", period, "30s", "From SOG to out of service"},
		key{"attack", "Attack", period, "300ms", "While further MTP congestion is ignored"},
		key{"decay", "Decay", period, "5s", "Until MTP congestion falls a step"},
		key{"congestion", "Congestion", period, "5s", "Until the level of an SSC falls by one"},
		key{"prohibit_info", "ProhibitInfo", period, "30s", "While a GTP holds (NTT)"},
		key{"congest_info", "CongestInfo", period, "20s", "While a GTC holds (NTT)"},
		key{"tfc", "TFC", period, "10s", "While MTP congestion holds (NTT)"},
	), "", "SCCP's timers"},
)

var titleKind = section(
	key{"prefix", "Match.Digits", digits, "every title", "The leading digits"},
	key{"indicator", "Match.Indicator", count, "4; NTT 2", "The global title indicator"},
	key{"translation_type", "Match.TranslationType", number, "0", "249 for credit calls"},
	key{"plan", "Match.Plan", code("unknown", "e164", "generic", "x121", "f69", "e210", "e212", "e214"), "e164", "With indicators 3 and 4"},
	key{"nature", "Match.Nature", code("unknown", "subscriber", "reserved", "national", "international"), "international; national for type 249", "With indicators 1 and 4"},
	key{"to", "Destinations", listOf(shortSection(
		key{"node", "PointCode", point, needed, "This node's own name delivers here"},
		key{"ssn", "SSN", count, "unchanged", "Replaces the called subsystem"},
		key{"route_on_ssn", "RouteOnSSN", flag, "false", "This is the last translation"},
	)), needed, "One destination or two"},
	key{"mode", "Mode", choice("solitary", "dominant", "load-shared"), "solitary; dominant for two", "How the destinations are used"},
)

var creditTimersKind = section(
	key{"T-pi1", "PI1", period, "5s", "For the first answer to a query"},
	key{"T-pi2", "PI2", period, "125s", "For its final answer"},
	key{"T-sr", "SR", period, "120s", "For the answer to a prompt"},
	key{"T-ev", "EV", period, "2s", "For the reject of a report"},
	key{"T-acg", "ACG", period, "2s", "For the reject of a gap order"},
	key{"T-up", "UP", period, "125s", "For the answer to an update"},
)

var switchKind = section(
	key{"access_code", "AccessCode", digits, needed, "What callers dial: 1 to 8 digits"},
	key{"control_point", "ControlPoint", sccpAddress, "a title of type 249, E.164, national", "Where queries go; `pc=300,ssn=253` needs no translation"},
	key{"address", "Address", sccpAddress, "subsystem 253 here", "This side's own"},
	key{"return_on_error", "ReturnOnError", flag, "false", "Ask for undelivered queries back"},
	key{"timers", "Timers", creditTimersKind, "", "Outside the standard's range: a warning"},
	key{"input_timeout", "InputTimeout", period, "30s", "For a caller's entry"},
	key{"follow_on", "NoFollowOn", inverse, "true", "Offer another call when one ends"},
	key{"follow_on_timeout", "FollowOnTimeout", period, "15s", "For its number"},
	key{"report_repeats", "ReportRepeats", listOf(period), "[5s, 1min, 15min]", "Waits between the copies of a report; `[]` for none"},
	key{"max_sessions", "MaxSessions", count, "10,000", "Callers at once"},
	key{"max_reports", "MaxReports", count, "100,000", "Reports that wait to be repeated"},
	key{"max_controls", "MaxControls", count, "64", "Gaps in the control list"},
)

var controlPointKind = section(
	key{"key_file", "KeyFile", fileName, "DATA_DIR/hash-key", "Holds the key of the PINs' hashes"},
	key{"address", "Address", sccpAddress, "the one that a query came to", "To answer from"},
	key{"switches", "Switches", listOf(sccpAddress), "", "Get each gap order. Quote each address."},
	key{"timers", "Timers", creditTimersKind, "", "Outside the standard's range: a warning"},
	key{"max_invalid_attempts", "MaxInvalidAttempts", count, "3", "Wrong PINs in a row that lock an account"},
	key{"max_retries", "MaxRetries", number, "2", "Further prompts in one query"},
	key{"max_pins", "MaxPINs", count, "10", "Of one account"},
	key{"max_accounts", "MaxAccounts", count, "1,000,000", "Accounts"},
	key{"max_dialogues", "MaxDialogues", count, "10,000", "Open queries; three quarters of it is overload"},
	key{"max_queries_per_second", "MaxQueriesPerSecond", count, "any", "More is overload"},
	key{"overload_digits", "OverloadDigits", count, "1", "The digits of a gap ordered in overload"},
	key{"overload_duration", "OverloadDuration", period, "16s", "Its duration"},
	key{"overload_interval", "OverloadInterval", period, "1s", "Its interval"},
	key{"reports", "NoReports", inverse, "true", "Ask for reports and keep charge records"},
	key{"report_wait", "ReportWait", period, "101h", "Until a call is closed as unreported"},
	key{"max_charges", "MaxCharges", count, "200,000", "Charge records"},
	key{"drop_old_charges", "DropOldCharges", flag, "false", "At that bound, drop the oldest rather than refuse calls"},
)
