package capture

import (
	"bufio"
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"time"

	"github.com/gopacket/gopacket/layers"
	"github.com/gopacket/gopacket/pcapgo"

	"github.com/bexchange/bexchange/internal/trace"
	"github.com/bexchange/bexchange/ss7/mtp"
)

// The bounds on a file's own structure. Beyond one, the file counts as damaged.
const (
	maxRecord     = 16 << 20 // octets from one frame to the next
	maxInterfaces = 4096
	maxNames      = 1 << 18
)

// MagicLen is how many octets [IsCapture] needs.
const MagicLen = 4

const (
	gzipMagic   = "\x1f\x8b"
	pcapngMagic = "\x0a\x0d\x0d\x0a"
)

// pcapMagics are for microseconds and nanoseconds, in both byte orders.
var pcapMagics = []string{"\xd4\xc3\xb2\xa1", "\xa1\xb2\xc3\xd4", "\x4d\x3c\xb2\xa1", "\xa1\xb2\x3c\x4d"}

// IsCapture reports whether a file that starts with head is for [Read].
func IsCapture(head []byte) bool {
	magic := string(head[:min(len(head), MagicLen)])
	return bytes.HasPrefix(head, []byte(gzipMagic)) || magic == pcapngMagic || slices.Contains(pcapMagics, magic)
}

// Totals count what [Read] met.
type Totals struct {
	Frames    int
	Messages  int
	Malformed int // of the messages
	Repeated  int // SCTP chunks and TCP segments left out as retransmissions
	// Unsupported counts the frames of link types that cannot be read, and
	// LinkType is the last of those types.
	Unsupported, LinkType int
	// Skipped names what else was passed over that might hold signalling, with the
	// number of frames.
	Skipped map[string]int
	// Misfits counts the messages that seem to be of each other variant.
	Misfits [mtp.ANSI + 1]int
}

// Read calls visit with each signalling message of a pcap or pcapng file, which
// may be compressed with gzip. Its memory does not grow with the file.
//
// A message that is damaged or incomplete has an Error, and reading goes on. A
// damaged file ends it, after the messages before the damage; so does an error
// from visit, which is returned as it is.
func Read(file io.Reader, d trace.Decoder, visit func(trace.Message) error) (Totals, error) {
	next, err := open(file)
	if err != nil {
		return Totals{}, fileError(err, 0)
	}
	d.Segments = trace.Segments{}
	r := reader{decoder: d, visit: visit}
	for r.err == nil {
		f, err := next()
		if err != nil {
			r.finish()
			if r.err == nil && !errors.Is(err, io.EOF) {
				r.err = fileError(err, r.totals.Frames)
			}
			break
		}
		r.totals.Frames++
		r.frame(origin{frame: r.totals.Frames, time: f.time, link: f.link}, f.linkType, f.data)
	}
	return r.totals, r.err
}

func fileError(err error, frames int) error {
	where := "before its first frame"
	if frames > 0 {
		where = fmt.Sprintf("after frame %d", frames)
	}
	switch {
	case errors.Is(err, errNotCapture):
		return err
	case errors.Is(err, io.ErrUnexpectedEOF) || errors.Is(err, io.EOF):
		return fmt.Errorf("the capture is cut short %s", where)
	}
	return fmt.Errorf("the capture cannot be read %s: %w", where, err)
}

var errNotCapture = errors.New("not a pcap or pcapng file")

type frame struct {
	time     time.Time
	link     string
	linkType layers.LinkType
	data     []byte
}

// frames gives a file's next frame, or io.EOF at its proper end.
type frames func() (frame, error)

func open(file io.Reader) (frames, error) {
	in := bufio.NewReader(file)
	head, _ := in.Peek(MagicLen) // the next read reports an error again
	if bytes.HasPrefix(head, []byte(gzipMagic)) {
		unzipped, err := gzip.NewReader(in)
		if err != nil {
			return nil, err
		}
		in = bufio.NewReader(unzipped)
		if head, err = in.Peek(MagicLen); err != nil {
			return nil, err
		}
	}
	switch source := (&rationed{Reader: in}); {
	case string(head) == pcapngMagic:
		return openPcapng(source)
	case slices.Contains(pcapMagics, string(head)):
		return openPcap(source)
	}
	return nil, errNotCapture
}

// rationed fails a record that goes on too long, whatever length it claims.
type rationed struct {
	io.Reader
	used int
	err  error // of the last read
}

func (r *rationed) Read(b []byte) (int, error) {
	if r.used > maxRecord {
		return 0, fmt.Errorf("a record is longer than %d MiB", maxRecord>>20)
	}
	n, err := r.Reader.Read(b)
	r.used, r.err = r.used+n, err
	return n, err
}

func openPcap(source *rationed) (frames, error) {
	r, err := pcapgo.NewReader(source)
	return func() (frame, error) {
		source.used = 0
		data, info, err := r.ReadPacketData()
		if errors.Is(err, io.EOF) && info.CaptureLength > 0 { // a header, and none of its frame
			err = io.ErrUnexpectedEOF
		}
		return frame{time: info.Timestamp.UTC(), linkType: r.LinkType(), data: data}, err
	}, err
}

func openPcapng(source *rationed) (frames, error) {
	r, err := pcapgo.NewNgReader(source, pcapgo.NgReaderOptions{WantMixedLinkType: true})
	return func() (frame, error) {
		source.used = 0
		data, info, err := r.ReadPacketData()
		if errors.Is(err, io.EOF) && source.err != nil { // pcapgo hides a gzip stream that ends between blocks
			err = source.err
		}
		if err != nil {
			return frame{}, err
		}
		if r.NInterfaces() > maxInterfaces || r.NNames() > maxNames {
			return frame{}, errors.New("it describes too many interfaces or host names")
		}
		if year := info.Timestamp.Year(); year < 1 || year > 9999 { // JSON has no form for it
			info.Timestamp = time.Time{}
		}
		link, err := r.Interface(info.InterfaceIndex)
		return frame{time: info.Timestamp, link: link.Name, linkType: link.LinkType, data: data}, err
	}, err
}

// origin is where and when octets were seen.
type origin struct {
	frame               int
	time                time.Time
	link                string
	source, destination string
	remark              string
	depth               int // of tunnels
}

// reader takes frames apart, layer by layer.
type reader struct {
	decoder      trace.Decoder
	visit        func(trace.Message) error
	err          error
	totals       Totals
	associations table[associationKey, *association]
	streams      table[streamKey, *stream]
}

func (r *reader) emit(o origin, m trace.Message) {
	if r.err != nil {
		return
	}
	m.Frame, m.Time, m.Link, m.Source, m.Destination = o.frame, o.time, o.link, o.source, o.destination
	m.Remark = strings.Trim(o.remark+"; "+m.Remark, "; ")
	r.totals.Messages++
	if m.Error != "" {
		r.totals.Malformed++
	}
	if m.Fits != nil {
		r.totals.Misfits[*m.Fits]++
	}
	r.err = r.visit(m)
}

func (r *reader) fault(o origin, layer, format string, args ...any) {
	r.emit(o, trace.Unreadable(layer, fmt.Errorf(format, args...)))
}

// finish reports what was still being put together.
func (r *reader) finish() {
	r.associations.closeAll()
	r.streams.closeAll()
}
