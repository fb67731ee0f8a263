package cdr

import (
	"encoding/csv"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"
	"unicode"

	"github.com/bexchange/bexchange/exchange"
	"github.com/bexchange/bexchange/internal/config"
	"github.com/bexchange/bexchange/internal/fabric"
)

func call(id int) *exchange.Call {
	start := time.Date(2030, 1, 2, 3, 4, 5, 0, time.UTC)
	c := &exchange.Call{
		ID: exchange.CallID(id), Calling: "1001", Called: "2001", Cause: 16,
		Started: start, Answered: start.Add(time.Second), Ended: start.Add(3500 * time.Millisecond),
	}
	c.Outgoing.Peer, c.Outgoing.Assigned, c.Outgoing.CEI.VCI = "beta", true, 32
	return c
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// rows reads CSV as maps by its header.
func rows(t *testing.T, content []byte) (all []map[string]string) {
	t.Helper()
	table, err := csv.NewReader(strings.NewReader(string(content))).ReadAll()
	must(t, err)
	for _, cells := range table[1:] {
		row := map[string]string{}
		for i, name := range table[0] {
			row[name] = cells[i]
		}
		all = append(all, row)
	}
	return all
}

func both(t *testing.T, c *exchange.Call) (object map[string]any, row map[string]string) {
	line := appendCall(nil, jsonLines, "alpha", c, nil)
	must(t, json.Unmarshal(line, &object))
	record := appendCall(nil, csvRow, "alpha", c, nil)
	if text := strings.TrimSuffix(string(line), "\n") + strings.TrimSuffix(string(record), "\r\n"); strings.ContainsFunc(text, unicode.IsControl) {
		t.Errorf("controls in %q", text)
	}
	return object, rows(t, append(appendCall(nil, csvHeader, "", c, nil), record...))[0]
}

func TestFields(t *testing.T) {
	object, row := both(t, call(7))
	for name, want := range map[string]string{
		"node": "alpha", "id": "7", "called": "2001", "out_peer": "beta", "out_vpci": "0", "out_vci": "32",
		"answered": "2030-01-02T03:04:06Z", "duration_ms": "2500", "cause": "16",
	} {
		if fmt.Sprint(object[name]) != want || row[name] != want {
			t.Errorf("%s is %v in JSON and %q in CSV, want %s", name, object[name], row[name], want)
		}
	}
	if _, there := object["in_vci"]; there || row["in_vci"] != "" {
		t.Error("a line has no VCI")
	}
}

func TestCellsAreGivenOnlyIfCounted(t *testing.T) {
	cells := &Cells{fabric.Forward: {Passed: 100, Dropped: 7, Shed: 2, Policed: 5, Tagged: 3}}
	var object map[string]any
	must(t, json.Unmarshal(appendCall(nil, jsonLines, "alpha", call(1), cells), &object))
	row := rows(t, appendCall(header(), csvRow, "alpha", call(1), cells))[0]
	bareObject, bareRow := both(t, call(1))
	for name, want := range map[string]string{
		"forward_cells": "93", "forward_dropped": "9", "forward_policed": "5", "forward_tagged": "3", "backward_cells": "0",
	} {
		if fmt.Sprint(object[name]) != want || row[name] != want {
			t.Errorf("%s is %v in JSON and %q in CSV, want %s", name, object[name], row[name], want)
		}
		if bareObject[name] != nil || bareRow[name] != "" {
			t.Errorf("%s was not counted, but is %v in JSON and %q in CSV", name, bareObject[name], bareRow[name])
		}
	}
}

func TestFileOfAnOlderReleaseIsKeptApart(t *testing.T) {
	const columns = "node,id,type,calling,called,class,forward_pcr,backward_pcr,in_peer,in_vpci,in_vci,out_peer,out_vpci,out_vci," +
		"started,answered,ended,duration_ms,cause,location,reason"
	if !strings.HasPrefix(string(header()), columns+",") {
		t.Errorf("the released columns have moved: %s", header())
	}
	older := columns + "\r\n" + `"alpha",1` + strings.Repeat(",", 19) + "\r\n"
	c := config.CallRecords{CSV: true, Dir: t.TempDir(), MaxSize: 1 << 20, MaxFiles: 1}
	must(t, os.WriteFile(filepath.Join(c.Dir, "calls.csv"), []byte(older), 0o600))
	for id := range 2 {
		w := Start(c)
		w.Add("alpha", call(id+2), new(Cells))
		must(t, w.Close())
	}
	kept, err := os.ReadFile(filepath.Join(c.Dir, "calls-000001.csv"))
	must(t, err)
	current, err := os.ReadFile(filepath.Join(c.Dir, "calls.csv"))
	must(t, err)
	if got := rows(t, current); string(kept) != older || len(got) != 2 || got[0]["forward_cells"] != "0" {
		t.Errorf("the older file has\n%sand the current one\n%s", kept, current)
	}
}

func FuzzTextStaysText(f *testing.F) {
	for _, seed := range []string{"=1+1", " +82", "\t@A1", "-2", "a\",\"b\r\nc\\", "\x1b[2J\u009b\xff\U000e0001", "교환기"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		c := call(1)
		c.Calling = text
		object, row := both(t, c)
		if got, _ := object["calling"].(string); got != string([]rune(text)) {
			t.Errorf("JSON has %q", got)
		}
		if cell := strings.TrimSpace(row["calling"]); cell != "" && strings.ContainsAny(cell[:1], "=+-@") || row["called"] != "2001" {
			t.Errorf("CSV has %q", row)
		}
	})
}

func TestRotationKeepsTheNewestInOrder(t *testing.T) {
	c := config.CallRecords{CSV: true, Dir: t.TempDir(), MaxSize: 1000, MaxFiles: 3}
	for run := range 2 {
		w := Start(c)
		for id := range 50 {
			w.Add("alpha", call(run*50+id+1), nil)
		}
		must(t, w.Close())
	}
	files, _ := filepath.Glob(filepath.Join(c.Dir, "*"))
	var all []map[string]string
	for _, file := range files {
		content, err := os.ReadFile(file)
		must(t, err)
		if all = append(all, rows(t, content)...); len(content) > 1000 {
			t.Errorf("%s has %d octets", file, len(content))
		}
	}
	for i, row := range all {
		if want := fmt.Sprint(101 - len(all) + i); row["id"] != want {
			t.Errorf("record %s where %s belongs", row["id"], want)
		}
	}
	if len(files) != 3 || len(all) < 3 {
		t.Errorf("%d records in %v", len(all), files)
	}
}

func TestLineCutByACrashIsEnded(t *testing.T) {
	c := config.CallRecords{JSONLines: true, Dir: t.TempDir(), MaxSize: 1 << 20, MaxFiles: 1}
	path := filepath.Join(c.Dir, "calls.jsonl")
	must(t, os.WriteFile(path, []byte(`{"node":"al`), 0o600))
	w := Start(c)
	w.Add("alpha", call(1), nil)
	must(t, w.Close())
	content, _ := os.ReadFile(path)
	if _, last, _ := strings.Cut(string(content), "\n"); !json.Valid([]byte(last)) {
		t.Errorf("%s", content)
	}
}

func TestWaitingRecordsAreBounded(t *testing.T) {
	w := Start(config.CallRecords{JSONLines: true, Dir: filepath.Join(os.DevNull, "records"), MaxSize: 1 << 20})
	long := call(1)
	long.Reason = strings.Repeat("x", 1<<16)
	for range 4 * maxWaiting >> 16 {
		w.Add("alpha", long, nil)
	}
	if err := w.Close(); err == nil || w.Status().Lost == 0 || w.Status().Written != 0 || len(w.waiting[jsonLines]) > 3*maxWaiting {
		t.Errorf("%v, %+v, %d octets wait", err, w.Status(), len(w.waiting[jsonLines]))
	}
}

func BenchmarkRecord(b *testing.B) {
	var line []byte
	for c := call(1); b.Loop(); {
		line = appendCall(line[:0], jsonLines, "alpha", c, nil)
	}
}
