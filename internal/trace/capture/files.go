package capture

import (
	"errors"
	"fmt"
	"io/fs"
	"os"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"
	"github.com/gopacket/gopacket/pcapgo"
	"github.com/bexchange/bexchange/internal/base/files"
)

// The most that pcapng adds to a frame, and to the name of an interface.
const frameOverhead, interfaceOverhead = 64, 64

// pair is the current and the previous file of a capture. Each link is an
// interface in them, which is how Wireshark comes to show its name.
type pair struct {
	path     string
	linkType layers.LinkType
	limit    int64 // for each file

	file   *os.File
	writer *pcapgo.NgWriter
	links  map[string]int
	size   int64 // of the current file, or a little more

	written, flushed, rotations uint64
}

// previous returns the name that the file at path gets when it is full.
func previous(path string) string { return files.Previous(path, 0) }

// Unused returns path or, if an earlier capture is there, the first free one of
// NAME-2.EXT, NAME-3.EXT and so on.
func Unused(path string) string {
	free := path
	for n := 2; taken(free) != nil; n++ {
		free = files.Beside(path, fmt.Sprintf("-%d", n))
	}
	return free
}

// taken reports an earlier capture at path.
func taken(path string) error { return errors.Join(absent(path), absent(previous(path))) }

func absent(path string) error {
	if _, err := os.Lstat(path); err == nil {
		return fmt.Errorf("%s: %w, and a capture never overwrites one", path, fs.ErrExist)
	}
	return nil
}

func createFiles(path string, limit int64, linkType layers.LinkType) (*pair, error) {
	if err := taken(path); err != nil {
		return nil, err
	}
	f := &pair{path: path, linkType: linkType, limit: limit}
	if err := f.create(); err != nil {
		return nil, errors.Join(err, f.close())
	}
	return f, nil
}

func (f *pair) create() (err error) {
	// Only its owner may read it: it holds PINs as they were sent.
	if f.file, err = os.OpenFile(f.path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600); err != nil {
		return err
	}
	// The first interface has no frames. It makes an empty capture a valid one.
	options := pcapgo.NgWriterOptions{SectionInfo: pcapgo.NgSectionInfo{Application: "bexchange"}}
	if f.writer, err = pcapgo.NewNgWriterInterface(f.file, pcapgo.NgInterface{LinkType: f.linkType}, options); err != nil {
		return err
	}
	f.links, f.size = map[string]int{}, 2*interfaceOverhead
	return f.flush()
}

func (f *pair) write(batch []queued) error {
	for _, q := range batch {
		if f.size+int64(len(q.frame)+frameOverhead+len(q.link)+interfaceOverhead) > f.limit {
			if err := f.rotate(); err != nil {
				return err
			}
		}
		if err := f.writeFrame(q); err != nil {
			return err
		}
	}
	return f.flush()
}

func (f *pair) writeFrame(q queued) (err error) {
	id, known := f.links[q.link]
	if !known {
		if id, err = f.writer.AddInterface(pcapgo.NgInterface{Name: q.link, LinkType: f.linkType}); err != nil {
			return err
		}
		f.links[q.link] = id
		f.size += int64(len(q.link) + interfaceOverhead)
	}
	options := pcapgo.NgPacketOptions{Flags: &pcapgo.NgEpbFlags{Direction: pcapgo.NgEpbFlagDirectionInbound}}
	if q.sent {
		options.Flags.Direction = pcapgo.NgEpbFlagDirectionOutbound
	}
	if q.gap > 0 {
		options.DropCount = &q.gap
	}
	f.size += int64(len(q.frame) + frameOverhead)
	f.written++
	info := gopacket.CaptureInfo{Timestamp: q.time, CaptureLength: len(q.frame), Length: len(q.frame), InterfaceIndex: id}
	return f.writer.WritePacketWithOptions(info, q.frame, options)
}

func (f *pair) flush() error {
	err := f.writer.Flush()
	if err == nil {
		f.flushed = f.written
	}
	return err
}

func (f *pair) rotate() error {
	if err := errors.Join(f.flush(), f.close()); err != nil {
		return err
	}
	if f.rotations == 0 { // later, the previous file is this capture's own
		if err := absent(previous(f.path)); err != nil {
			return err
		}
	}
	if err := files.Rotation(files.Previous).Rotate(f.path, 1); err != nil {
		return err
	}
	f.rotations++
	return f.create()
}

func (f *pair) close() error {
	if f.file == nil {
		return nil
	}
	file := f.file
	f.file = nil
	return file.Close()
}
