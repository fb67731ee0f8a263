package saal

import "fmt"

// Report is what SSCOP tells layer management: a letter from A to X, as in
// Q.2110. A to M are PDUs that came in the wrong state.
type Report byte

const (
	unanswered     Report = 'O'
	noResponse     Report = 'P'
	badSequence    Report = 'Q'
	badPollNumber  Report = 'R'
	badSTAT        Report = 'S'
	badUSTAT       Report = 'T'
	badLength      Report = 'U'
	retransmission Report = 'V'
	creditLacking  Report = 'W'
	creditObtained Report = 'X'
)

// unexpected gives the report for a PDU in the wrong state.
var unexpected = [pduTypes]Report{
	sd: 'A', bgn: 'B', bgak: 'C', bgrej: 'D', end: 'E', endak: 'F', poll: 'G',
	stat: 'H', ustat: 'I', rs: 'J', rsak: 'K', er: 'L', erak: 'M',
}

var meanings = map[Report]string{
	unanswered:     "the peer does not answer on the signalling channel",
	noResponse:     "the peer has stopped answering polls",
	badSequence:    "the peer sent an impossible sequence number",
	badPollNumber:  "the peer answered a poll that was not outstanding",
	badSTAT:        "the peer's STAT names messages that were not outstanding",
	badUSTAT:       "the peer's USTAT names messages that were not outstanding",
	badLength:      "a frame on the signalling channel is not an SSCOP PDU",
	retransmission: "lost messages were sent again",
	creditLacking:  "the peer gives no credit",
	creditObtained: "the peer gives credit again",
}

func (r Report) Error() string {
	meaning := meanings[r]
	for t, code := range unexpected {
		if code == r {
			meaning = fmt.Sprintf("the peer sent an unexpected %v", pduType(t))
		}
	}
	return fmt.Sprintf("%s (SSCOP code %c)", meaning, byte(r))
}
