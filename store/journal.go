package store

import (
	"bytes"
	"cmp"
	"crypto/rand"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"io/fs"
	"os"
	"path/filepath"
	"slices"

	"github.com/bexchange/bexchange/internal/base/reuse"
)

// The journal is a ring of frames, each a batch, in a file that is written with
// zeros before it is used. A sync then has no metadata to write, as it has when
// a file grows. Every frame starts on a sector of its own, so that writing one
// never endangers another, and begins with a head:
//
//	8 octets  the journal's identifier, which is random and is in the tables too
//	8         the batch's number, from 1
//	4         the batch's length
//	4         the batch's CRC-32C
//	4         the CRC-32C of the above
//
// The first sector is a head alone, whose number is the file's length. Nothing
// else says where the ring begins: a reader finds the heads, and sorts them.
const (
	journalSuffix = ".journal"
	asideSuffix   = ".old"

	sector   = 512
	headSize = 28

	firstLength = 64 << 10
	mostGrowth  = 1 << 20 // beyond what a frame needs; a commit waits for it
)

type head struct {
	id, number  uint64
	length, sum uint32
}

func (h head) append(b []byte) []byte {
	be, start := binary.BigEndian, len(b)
	b = be.AppendUint32(be.AppendUint32(be.AppendUint64(be.AppendUint64(b, h.id), h.number), h.length), h.sum)
	return be.AppendUint32(b, crc32.Checksum(b[start:], castagnoli))
}

func parseHead(b []byte) (h head, ok bool) {
	be := binary.BigEndian
	if len(b) < headSize || be.Uint32(b[headSize-4:]) != crc32.Checksum(b[:headSize-4], castagnoli) {
		return h, false
	}
	return head{be.Uint64(b), be.Uint64(b[8:]), be.Uint32(b[16:]), be.Uint32(b[20:])}, true
}

func frameSize(b Batch) int64 { return (headSize + int64(len(b)) + sector - 1) / sector * sector }

type journal struct {
	disk   disk
	file   *os.File
	info   fs.FileInfo
	id     uint64
	length int64 // of the file, as its first sector has it
	end    int64 // of the last frame
	frame  []byte
	torn   bool // it ended in a frame that could not be read
}

// createJournal makes an empty journal. One that is there belongs to tables
// that have been moved away, and is kept in case they come back.
func createJournal(d disk, path string) (_ *journal, err error) {
	if err := os.Rename(path, path+asideSuffix); err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, err
	}
	var random [8]byte
	_, _ = rand.Read(random[:]) // which never fails
	j := &journal{disk: d, id: binary.BigEndian.Uint64(random[:]) | 1, end: sector}
	if j.file, err = os.OpenFile(path, os.O_RDWR|os.O_CREATE|os.O_EXCL, 0o600); err != nil {
		return nil, err
	}
	if j.info, err = j.file.Stat(); err == nil {
		err = j.grow(firstLength)
	}
	if err == nil {
		err = errors.Join(d.sync(j.file), d.syncDir(filepath.Dir(path)))
	}
	if err != nil {
		return nil, errors.Join(err, j.file.Close(), os.Remove(path))
	}
	return j, nil
}

// openJournal gives add the batches that the tables lack, in order.
func openJournal(d disk, path string, at position, add func(number uint64, b Batch, offset int64)) (_ *journal, err error) {
	j := &journal{disk: d, id: at.journal, end: sector}
	if j.file, err = os.OpenFile(path, os.O_RDWR, 0); errors.Is(err, fs.ErrNotExist) {
		return nil, damaged("it was not closed, and its journal %s is missing: the two belong together", filepath.Base(path))
	} else if err != nil {
		return nil, err
	}
	if err = j.replay(at.folded, add); err == nil {
		// The last frame of a process that was killed may not have been synced,
		// and from now on it counts.
		err = d.sync(j.file)
	}
	if err != nil {
		return nil, errors.Join(fmt.Errorf("journal %s: %w", filepath.Base(path), err), j.file.Close())
	}
	return j, nil
}

func (j *journal) replay(folded uint64, add func(number uint64, b Batch, offset int64)) (err error) {
	if j.info, err = j.file.Stat(); err != nil {
		return err
	}
	first := make([]byte, headSize)
	_, _ = j.file.ReadAt(first, 0) // what cannot be read is no head
	switch h, ok := parseHead(first); {
	case !ok:
		return damaged("its beginning is overwritten or cut short")
	case h.id != j.id:
		return damaged("it belongs to another store; this one's may be %s", filepath.Base(j.file.Name())+asideSuffix)
	case h.number > uint64(j.info.Size()):
		return damaged("it is cut short: it has %d of %d octets", j.info.Size(), h.number)
	default:
		j.length = int64(h.number)
	}
	content := make([]byte, j.length)
	if _, err := j.file.ReadAt(content, 0); err != nil {
		return err
	}
	frames, highest := findFrames(content, j.id, folded)
	for _, f := range frames {
		if f.number != folded+1 {
			break
		}
		if err := f.batch.check(); err != nil {
			return err
		}
		add(f.number, f.batch, f.offset)
		folded, j.end = f.number, f.offset+frameSize(f.batch)
	}
	// A batch is written only when the one before is on disk. So only the very
	// last can be torn, and that one was never acknowledged.
	if highest > folded+1 {
		return damaged("batch %d is corrupt, and later ones follow it", folded+1)
	}
	j.torn = highest > folded || j.spoiltHead(content, j.end) || j.spoiltHead(content, sector)
	return nil
}

// spoiltHead reports whether a head of this journal was at an offset: either its
// identifier is still there, or all but that.
func (j *journal) spoiltHead(content []byte, offset int64) bool {
	if offset+headSize > int64(len(content)) {
		return false
	}
	found := content[offset : offset+headSize]
	mended := append(binary.BigEndian.AppendUint64(nil, j.id), found[8:]...)
	_, sound := parseHead(mended)
	return sound != bytes.Equal(found, mended)
}

type frame struct {
	number uint64
	offset int64
	batch  Batch
}

// findFrames returns the sound frames after a number, in order, and the highest
// number of which there is so much as a head.
func findFrames(content []byte, id, after uint64) (frames []frame, highest uint64) {
	tag := binary.BigEndian.AppendUint64(nil, id)
	for at := sector; at < len(content); at += sector {
		if !bytes.HasPrefix(content[at:], tag) {
			continue
		}
		h, ok := parseHead(content[at:])
		if !ok || h.number <= after {
			continue
		}
		highest = max(highest, h.number)
		if rest := content[at+headSize:]; uint64(h.length) <= uint64(len(rest)) && crc32.Checksum(rest[:h.length], castagnoli) == h.sum {
			frames = append(frames, frame{h.number, int64(at), rest[:h.length]})
			at += int(frameSize(rest[:h.length])) - sector
		}
	}
	slices.SortFunc(frames, func(a, b frame) int { return cmp.Compare(a.number, b.number) })
	return frames, highest
}

// place returns where the next frame goes, unless it would overwrite one that
// is not folded. The oldest such is at an offset, which is zero for none. The
// ring wraps round once it has passed its capacity.
func (j *journal) place(size, oldest, capacity int64) (offset int64, ok bool) {
	switch {
	case oldest == 0:
		return sector, true
	case j.end <= oldest: // it has wrapped
		return j.end, j.end+size <= oldest
	case j.end < capacity:
		return j.end, true
	}
	return sector, sector+size <= oldest
}

// grow makes the file at least so long, and then says so in its first sector.
func (j *journal) grow(need int64) error {
	if need <= j.length {
		return nil
	}
	length := max(need, j.length+min(j.length, mostGrowth))
	// A page at a time: the kernel would cache a longer write as one large unit,
	// and go through all of that at every sync.
	var zeros [pageSize]byte
	for at := j.length; at < length; at += pageSize {
		if _, err := j.file.WriteAt(zeros[:min(pageSize, length-at)], at); err != nil {
			return err
		}
	}
	if err := j.disk.sync(j.file); err != nil {
		return err
	}
	if _, err := j.file.WriteAt(head{id: j.id, number: uint64(length)}.append(nil), 0); err != nil {
		return err
	}
	j.length = length
	return nil
}

// write puts a frame on disk. With an error, it says whether any of the frame
// may have got there.
func (j *journal) write(offset int64, number uint64, b Batch) (touched bool, err error) {
	j.frame = head{j.id, number, uint32(len(b)), crc32.Checksum(b, castagnoli)}.append(reuse.Empty(j.frame))
	j.frame = append(j.frame, b...)
	if n, err := j.file.WriteAt(j.frame, offset); err != nil {
		return n > 0, err
	}
	j.end = offset + frameSize(b)
	return true, j.disk.sync(j.file)
}

// check fails if the file has lost its name, or is no longer this journal.
func (j *journal) check() error {
	size, err := sizeIfThere(j.file.Name(), j.info)
	if err != nil {
		return err
	}
	var first [headSize]byte
	_, _ = j.file.ReadAt(first[:], 0) // what cannot be read is no head
	if h, ok := parseHead(first[:]); !ok || h.id != j.id || size < j.length {
		return damaged("%s was overwritten while it was open", filepath.Base(j.file.Name()))
	}
	return nil
}
