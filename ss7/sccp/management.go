package sccp

import (
	"errors"
	"fmt"

	"github.com/bexchange/bexchange/internal/base/text"
	"github.com/bexchange/bexchange/ss7/mtp"
)

// ManagementType is the format identifier of an SCCP management message
// (Q.713 5.1.1, E.5.1).
type ManagementType uint8

// The management messages. GTC and GTP belong to the NTT profile.
const (
	SSA ManagementType = iota + 1 // subsystem allowed
	SSP                           // subsystem prohibited
	SST                           // subsystem status test
	SOR                           // subsystem out-of-service request
	SOG                           // subsystem out-of-service grant
	SSC                           // SCCP/subsystem congested

	GTC ManagementType = 0xEE // global title traffic control
	GTP ManagementType = 0xEF // global title transfer prohibited
)

func (t ManagementType) String() string {
	switch t {
	case GTC:
		return "GTC"
	case GTP:
		return "GTP"
	default:
		return text.Name(t, "management type #", "", "SSA", "SSP", "SST", "SOR", "SOG", "SSC")
	}
}

func (t ManagementType) aboutSubsystem() bool { return t >= SSA && t <= SSC }
func (t ManagementType) aboutTitle() bool     { return t == GTC || t == GTP }

// Management is an SCCP management message: the data of a UDT, XUDT or LUDT
// for subsystem ManagementSSN.
type Management struct {
	Type ManagementType

	// SSA to SSC name the affected subsystem.
	SSN          uint8
	PointCode    mtp.PointCode
	Multiplicity uint8 // 0 is unknown; up to 3 for national use
	Level        uint8 // SSC only: 1, the least congestion, to 8

	// GTP and GTC name the titles that start with Title, or all titles.
	Title     GlobalTitle
	AllTitles bool
}

const (
	maxCongestion = 8

	paramAllTitles     = 0xFD // figure E-5.3
	paramAffectedTitle = 0xFE
)

// ParseManagement decodes the data of a message for SCCP management.
func ParseManagement(data []byte, v mtp.Variant) (Management, error) {
	if len(data) == 0 {
		return Management{}, errors.New("sccp: the management message is empty")
	}
	m := Management{Type: ManagementType(data[0])}
	var err error
	switch {
	case m.Type.aboutSubsystem():
		err = m.parseSubsystem(data[1:], v)
	case m.Type.aboutTitle():
		err = m.parseTitle(data[1:], v)
	}
	if err == nil {
		err = m.check(v)
	}
	if err != nil {
		return Management{Type: m.Type}, fmt.Errorf("sccp: %v: %w", m.Type, err)
	}
	return m, nil
}

func (m *Management) parseSubsystem(b []byte, v mtp.Variant) error {
	size := pointCodeSize(v)
	if need := 2 + size + int(flag(m.Type == SSC, 1)); len(b) < need {
		return fmt.Errorf("has %d octets and needs %d", 1+len(b), 1+need)
	}
	m.SSN, m.PointCode, m.Multiplicity = b[0], pointCodeAt(b[1:], v), b[1+size]&3
	if m.Type == SSC {
		m.Level = b[2+size] & 0x0f
	}
	return nil
}

// parseTitle reads a pointer and an optional part (figure E-5.3).
func (m *Management) parseTitle(b []byte, v mtp.Variant) error {
	if len(b) == 0 || b[0] == 0 || int(b[0]) >= len(b) {
		return errors.New("names no global title")
	}
	for b = b[b[0]:]; len(b) == 0 || b[0] != byte(paramEnd); b = b[2+int(b[1]):] {
		if len(b) < 2 || len(b) < 2+int(b[1]) {
			return fmt.Errorf("the optional part %w", errCutShort)
		}
		value := b[2 : 2+int(b[1])]
		switch {
		case b[0] == paramAllTitles:
			m.AllTitles = true
		case b[0] == paramAffectedTitle && len(value) > 0 && m.Title.Indicator == 0:
			var digits packedDigits
			if err := m.Title.parse(value[0]>>2&0x0f, value[1:], v, &digits); err != nil {
				return err
			}
			m.Title.Digits = digits.String()
		}
	}
	if m.AllTitles {
		m.Title = GlobalTitle{}
	}
	return nil
}

func (m *Management) check(v mtp.Variant) error {
	switch {
	case m.Type.aboutTitle():
		return m.checkTitle(v)
	case !m.Type.aboutSubsystem():
		return errors.New("unknown format identifier")
	case m.PointCode > v.MaxPointCode():
		return fmt.Errorf("point code %d is above %d", m.PointCode, v.MaxPointCode())
	case m.Multiplicity > 3:
		return fmt.Errorf("multiplicity indicator %d is above 3", m.Multiplicity)
	case m.Type == SSC && (m.Level < 1 || m.Level > maxCongestion):
		return fmt.Errorf("congestion level %d is outside 1 to %d", m.Level, maxCongestion)
	}
	return nil
}

func (m *Management) checkTitle(v mtp.Variant) error {
	switch {
	case m.AllTitles && m.Title != GlobalTitle{}:
		return errors.New("names both one global title and all")
	case m.AllTitles:
		return nil
	case m.Title.Indicator != 2 || len(m.Title.Digits) < carrierDigits:
		return errors.New("needs a global title with indicator 2 and a four-digit carrier code")
	}
	return Address{Title: m.Title}.Validate(v)
}

// Append encodes the message at the end of b. With an error, b is returned as
// it was.
func (m Management) Append(b []byte, v mtp.Variant) ([]byte, error) {
	if err := m.check(v); err != nil {
		return b, fmt.Errorf("sccp: %v: %w", m.Type, err)
	}
	return m.append(b, v), nil
}

func (m *Management) append(b []byte, v mtp.Variant) []byte {
	b = append(b, byte(m.Type))
	switch {
	case m.Type.aboutSubsystem():
		b = append(appendPointCode(append(b, m.SSN), m.PointCode, v), m.Multiplicity)
		if m.Type == SSC {
			b = append(b, m.Level)
		}
		return b
	case m.AllTitles:
		return append(b, 1, paramAllTitles, 0, byte(paramEnd))
	default:
		b = append(b, 1, paramAffectedTitle, byte(1+m.Title.size(v)), m.Title.Indicator<<2)
		return append(m.Title.append(b, v), byte(paramEnd))
	}
}
