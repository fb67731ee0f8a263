package demo

import "context"

var calls = &Demo{
	name:  "calls",
	title: "Two B-ISDN exchanges, live",
	topology: `
chain: [alpha, beta]
cells: true
exchanges:
  alpha:
    lines: [{number: "1001"}, {number: "1003", uni: "4.0"}]
  beta:
    lines: [{number: "2001"}, {number: "2002", max_rate: 20000}, {number: "2003", uni: "3.1"}]
`,
	columns: []string{"alpha", "beta"},
	parts: []part{
		{title: "A call in each direction, booked on two virtual paths of 100,000 cells/s", steps: []step{
			{node: "alpha", line: "call 1001 2001 --pcr 25000", want: "id=1 state=answered"},
			{node: "beta", line: "call 2001 1001 --pcr 40000", want: "id=2 state=answered"},
			{node: "alpha", line: "show vpcs", want: "0.used_out=25000 0.used_in=25000 1.used_out=40000 1.used_in=40000"},
		}},
		{title: "A call that does not fit", steps: []step{
			{node: "alpha", line: "call 1001 2001 --pcr 90000", want: "state=released cause=37", fails: true},
		}},
		{title: "Available bit rate: line 2002 takes 20,000 cells/s at most, and negotiates down", steps: []step{
			{node: "alpha", line: "call 1001 2002 --pcr 50000 --mcr 30000 --min-mcr 10000", want: "id=4 class=abr forward.pcr=20000 forward.mcr=20000"},
		}},
		{title: "Call 1 changes its rate, and cells sent at twice that are policed", steps: []step{
			{node: "alpha", line: "modify 1 --pcr 1000", want: "state=answered forward.pcr=1000"},
			{node: "alpha", line: "send cells 1 --count 100 --rate 2000", want: "sent=100 received=51 policed=49 lost=0"},
		}},
		{title: "A path is blocked, and loopback cells prove that both ends mean the same one", steps: []step{
			{node: "alpha", line: "block beta 1"},
			{node: "alpha", line: "check beta 1", want: "result=successful"},
			{node: "alpha", line: "unblock beta 1"},
		}},
		{title: "Two calls are released, and a reset of its path clears the third", steps: []step{
			{node: "alpha", line: "release 1", want: "state=released"},
			{node: "beta", line: "release 2", want: "state=released"},
			{node: "alpha", line: "reset beta 1"},
			{node: "beta", line: "show vpcs", want: "0.connections=0 1.connections=0"},
		}},
		{title: "A file crosses between two hosts, which signal in Q.2931", columns: []string{"1003", "alpha", "beta", "2003"}, steps: []step{
			{node: "1003", line: "host call 2003 --pcr 10000 < file", act: func(ctx context.Context, n *network) (string, error) {
				return n.passFile(ctx, "1003", "2003", 100_000)
			}},
		}},
	},
	next: []string{
		"testbed up", "keeps two exchanges running, for your own console and browser",
		"testbed demo credit-call", "shows a credit call over SCCP and TCAP",
	},
}

var creditCall = &Demo{
	name:     "credit-call",
	title:    "Credit calling, live: two exchanges, a global title relay and a control point",
	topology: "credit-call",
	columns:  []string{"beta", "alpha", "relay", "scp"},
	parts: []part{
		{title: "An account, with a PIN and a secret number", steps: []step{
			{node: "scp", line: "account set 5550100", terse: true},
			{node: "scp", line: "account pin 5550100 4321", masked: true, terse: true},
			{node: "scp", line: "account secret 5550100 9876", masked: true, terse: true},
			{node: "scp", line: "show accounts", want: "0.has_secret=true 0.locked=false"},
		}},
		{title: "Line 1001 dials access code 161, the account and 2001, and is asked for the PIN", steps: []step{
			{node: "alpha", line: "call 1001 1615550100##2001", want: "session=1 prompt=pin"},
			{node: "alpha", line: "enter 1 4321", masked: true, want: "state=answered called=2001"},
			{node: "alpha", line: "hangup 1", terse: true},
			{node: "scp", line: "show charges", want: "0.credit_number=5550100 0.called=2001 0.outcome=charged 1.outcome="},
		}},
		{title: "Three wrong PINs bar the account", steps: []step{
			{node: "alpha", line: "call 1001 1615550100#1111#2001", masked: true, terse: true, want: "session=2 announcements.0=unregistered-pin"},
			{node: "alpha", line: "enter 2 2222", masked: true, terse: true, want: "announcements.0=unregistered-pin"},
			{node: "alpha", line: "enter 2 3333", masked: true, fails: true, want: "cause=21 announcements.0=too-many-attempts"},
			{node: "scp", line: "show accounts", want: "0.invalid_attempts=3 0.locked=true"},
		}},
		{title: "Even the right PIN is now refused", steps: []step{
			{node: "alpha", line: "call 1001 1615550100#4321#2001", masked: true, fails: true, want: "cause=21 announcements.0=too-many-attempts"},
		}},
		{title: "The subscriber resets the count, with *4 and the secret number", steps: []step{
			{node: "alpha", line: "call 1001 161*4#5550100#9876", masked: true, want: "announcements.0=attempts-reset"},
			{node: "scp", line: "show accounts", want: "0.invalid_attempts=0 0.locked=false"},
		}},
	},
	next: []string{"testbed up credit-call", "keeps this network running, for your own console and browser"},
}
