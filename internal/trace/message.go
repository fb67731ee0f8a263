package trace

import (
	"strings"
	"time"

	"github.com/bexchange/bexchange/internal/base/text"
	"github.com/bexchange/bexchange/ss7/mtp"
)

// Message is a decoded message, with a value for each layer that was found.
// Its JSON names are an interface that scripts rely on.
type Message struct {
	// Where the message was seen. The decoder leaves these to its caller.
	Frame       int       `json:"frame,omitempty"`
	Time        time.Time `json:"time,omitzero"`
	Link        string    `json:"link,omitempty"`
	Source      string    `json:"source,omitempty"`
	Destination string    `json:"destination,omitempty"`

	// Summary is one short line: the type, then only what matters.
	Summary string `json:"summary"`

	M3UA  *Layer `json:"m3ua,omitempty"`
	MTP   *MTP   `json:"mtp,omitempty"`
	BISUP *BISUP `json:"bisup,omitempty"`
	SCCP  *Layer `json:"sccp,omitempty"`
	TCAP  *Layer `json:"tcap,omitempty"`
	Q2931 *Layer `json:"q2931,omitempty"`
	ATM   *Layer `json:"atm,omitempty"`
	// Access is set for a frame of a subscriber's control channel, in a capture.
	Access *Access `json:"-"`

	// Octets is the user part's message in hex, with ** for a masked octet.
	Octets string `json:"octets,omitempty"`
	// Error says what is malformed. The layers then hold what came before it.
	Error string `json:"error,omitempty"`
	// Remark says what is odd about a message that could be read all the same.
	Remark string `json:"remark,omitempty"`
	// Fits is the variant that the message seems to be of, if not the decoder's.
	Fits *mtp.Variant `json:"-"`
}

// Access says which way a frame crossed an interface.
type Access struct {
	Exchange  mtp.PointCode // zero if it is not known
	ToNetwork bool
}

// Layer is an M3UA, SCCP, TCAP or Q.2931 message, or a cell or an AAL5 frame.
type Layer struct {
	Type   string       `json:"type"`
	Fields []text.Field `json:"fields"` // in the order of the message; a name may repeat
}

// MTP is the routing label and the service information.
type MTP struct {
	OPC       mtp.PointCode `json:"opc"`
	DPC       mtp.PointCode `json:"dpc"`
	SI        uint8         `json:"si"`
	NI        uint8         `json:"ni"`
	Priority  uint8         `json:"priority"`
	SLS       uint8         `json:"sls"`
	OPCDashed string        `json:"opc_dashed,omitempty"` // empty if the code is too wide for the variant
	DPCDashed string        `json:"dpc_dashed,omitempty"`
}

// BISUP is a B-ISUP message.
type BISUP struct {
	Type         string      `json:"type"` // as "IAM", or as "0xE0" if unrecognised
	Title        string      `json:"title"`
	Code         uint8       `json:"code"`
	Instructions string      `json:"instructions"`
	Parameters   []Parameter `json:"parameters"`
}

// Parameter is a B-ISUP parameter.
type Parameter struct {
	Name         string `json:"name"` // as "hop-counter", or as "0xE0" if unrecognised
	Code         uint8  `json:"code"`
	Value        string `json:"value"`
	Octets       string `json:"octets"` // the content
	Instructions string `json:"instructions"`
	Error        string `json:"error,omitempty"` // why the content is not valid
}

// fail records the first fault, which is the cause of any that follow.
func (m *Message) fail(layer string, err error) {
	if err != nil && m.Error == "" {
		m.Error = layer + ": " + strings.TrimPrefix(err.Error(), strings.ToLower(layer)+": ")
	}
}
