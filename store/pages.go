package store

import (
	"bytes"
	"encoding/binary"
	"errors"
	"hash/fnv"
	"io"
)

// This file reads bbolt's pages with every bound checked. bbolt itself trusts
// them: on damage it panics, faults, loops for ever, or silently falls back to
// the commit before the last. Its own checker does so too, on a goroutine
// where nothing can recover.

const (
	boltMagic   = 0xED0CDAED
	boltVersion = 2
	noFreelist  = ^uint64(0)

	pageHead    = 16 // id, kind, count of elements, count of overflow pages
	elementSize = 16
	bucketHead  = 16 // root page, sequence number
	maxDepth    = 64

	branchPage   = 0x01
	leafPage     = 0x02
	headerPage   = 0x04
	freelistPage = 0x10
)

var native = binary.NativeEndian

// header is what bbolt calls a meta page. Pages 0 and 1 take turns.
type header struct {
	pageSize, root, freelist, pages, commit uint64
}

func readHeader(r io.ReaderAt, offset int64) (header, error) {
	var page [pageHead + 64]byte
	if _, err := r.ReadAt(page[:], offset); errors.Is(err, io.EOF) {
		return header{}, damaged("the file is empty or cut short")
	} else if err != nil {
		return header{}, err
	}
	b, sum := page[pageHead:], fnv.New64a()
	_, _ = sum.Write(b[:56])
	h := header{
		pageSize: uint64(native.Uint32(b[8:])),
		root:     native.Uint64(b[16:]),
		freelist: native.Uint64(b[32:]),
		pages:    native.Uint64(b[40:]),
		commit:   native.Uint64(b[48:]),
	}
	if native.Uint32(b) != boltMagic || native.Uint32(b[4:]) != boltVersion {
		return h, damaged("no header at offset %d: overwritten, or not a store at all", offset)
	}
	if native.Uint64(b[56:]) != sum.Sum64() || h.pageSize < 512 || h.pageSize > 1<<24 ||
		native.Uint64(page[:]) != uint64(offset)/h.pageSize || native.Uint16(page[8:]) != headerPage {
		return h, damaged("the header at offset %d is corrupt", offset)
	}
	return h, nil
}

// pageFile hands out each page of a file once.
type pageFile struct {
	header
	r    io.ReaderAt
	used []bool
}

// headers are the two of a file.
type headers [2]header

func readHeaders(r io.ReaderAt) (both headers, err error) {
	// A header lies within one sector, so a power cut does not tear it: a bad
	// one is damage, and may hide a commit that was acknowledged.
	if both[0], err = readHeader(r, 0); err == nil {
		both[1], err = readHeader(r, int64(both[0].pageSize))
	}
	return both, err
}

func (both headers) newest() header {
	if both[1].commit > both[0].commit {
		return both[1]
	}
	return both[0]
}

func openPages(r io.ReaderAt, size int64) (*pageFile, error) {
	both, err := readHeaders(r)
	if err != nil {
		return nil, err
	}
	h := both.newest()
	if have := uint64(size) / h.pageSize; have < h.pages {
		return nil, damaged("the file is cut short: it has %d of %d pages", have, h.pages)
	}
	return &pageFile{header: h, r: r, used: make([]bool, h.pages)}, nil
}

func (f *pageFile) claim(id uint64) error {
	if id < 2 || id >= f.pages || f.used[id] {
		return damaged("page %d is out of range or used twice", id)
	}
	f.used[id] = true
	return nil
}

// page returns a page with its overflow.
func (f *pageFile) page(id uint64) ([]byte, error) {
	if err := f.claim(id); err != nil {
		return nil, err
	}
	page := make([]byte, f.pageSize)
	if _, err := f.r.ReadAt(page, int64(id*f.pageSize)); err != nil {
		return nil, err
	}
	if native.Uint64(page) != id {
		return nil, damaged("page %d is overwritten", id)
	}
	overflow := uint64(native.Uint32(page[12:]))
	if overflow == 0 {
		return page, nil
	}
	for i := range overflow {
		if err := f.claim(id + 1 + i); err != nil {
			return nil, err
		}
	}
	page = make([]byte, (1+overflow)*f.pageSize)
	_, err := f.r.ReadAt(page, int64(id*f.pageSize))
	return page, err
}

// claimFree checks the free list. A store of format 1 has none, unless another
// tool wrote it last.
func (f *pageFile) claimFree() error {
	if f.freelist == noFreelist {
		return nil
	}
	page, err := f.page(f.freelist)
	if err != nil {
		return err
	}
	count, ids := uint64(native.Uint16(page[10:])), page[pageHead:]
	if count == 0xFFFF {
		count, ids = native.Uint64(ids), ids[8:]
	}
	if native.Uint16(page[8:]) != freelistPage || count > uint64(len(ids)/8) {
		return damaged("the free list is corrupt")
	}
	for i := range count {
		if err := f.claim(native.Uint64(ids[8*i:])); err != nil {
			return err
		}
	}
	return nil
}

// element is one entry of a page.
type element struct {
	key, value []byte
	isBucket   bool
	child      uint64 // in a branch
}

// elementAt reads entry i, whose octets must begin at start: bbolt packs them
// without gaps. It returns where they end.
func elementAt(page []byte, i int, start uint64) (e element, end uint64, ok bool) {
	at := uint64(pageHead + i*elementSize)
	b := page[at:]
	var valueSize uint64
	if native.Uint16(page[8:]) == leafPage {
		if native.Uint32(b) > 1 {
			return e, 0, false
		}
		e.isBucket, valueSize = native.Uint32(b) == 1, uint64(native.Uint32(b[12:]))
		b = b[4:]
	} else {
		e.child = native.Uint64(b[8:])
	}
	middle := start + uint64(native.Uint32(b[4:]))
	end = middle + valueSize
	if at+uint64(native.Uint32(b)) != start || middle == start || end > uint64(len(page)) {
		return e, 0, false
	}
	e.key, e.value = page[start:middle], page[middle:end]
	return e, end, true
}

// tree visits the leaves of one bucket, and checks that a search would find
// each of them.
type tree struct {
	file  *pageFile
	visit func(element) error
	last  []byte // the key visited last
}

// walkBucket visits a bucket, given its entry in its parent.
func (f *pageFile) walkBucket(value []byte, visit func(element) error) error {
	t := tree{file: f, visit: visit}
	if root := native.Uint64(value); root != 0 {
		return t.descend(root, nil, 0)
	}
	inline := value[bucketHead:]
	if len(inline) < pageHead || native.Uint64(inline) != 0 || native.Uint16(inline[8:]) != leafPage {
		return damaged("a table's entry is corrupt")
	}
	return t.walk(inline, nil, 0)
}

func (t *tree) descend(id uint64, first []byte, depth int) error {
	page, err := t.file.page(id)
	if err != nil {
		return err
	}
	return t.walk(page, first, depth)
}

// walk visits a page, whose parent says that it begins with the key first.
func (t *tree) walk(page, first []byte, depth int) error {
	corrupt := func() error { return damaged("page %d is corrupt", native.Uint64(page)) }
	kind, count := native.Uint16(page[8:]), int(native.Uint16(page[10:]))
	next := uint64(pageHead + count*elementSize)
	if kind != leafPage && kind != branchPage || next > uint64(len(page)) || depth > maxDepth ||
		count == 0 && (kind == branchPage || depth > 0) {
		return corrupt()
	}
	for i := range count {
		e, end, ok := elementAt(page, i, next)
		if !ok || bytes.Compare(e.key, t.last) <= 0 || i == 0 && depth > 0 && !bytes.Equal(e.key, first) {
			return corrupt()
		}
		var err error
		if next = end; kind == branchPage {
			err = t.descend(e.child, e.key, depth+1)
		} else {
			t.last, err = e.key, t.visit(e)
		}
		if err != nil {
			return err
		}
	}
	return nil
}
