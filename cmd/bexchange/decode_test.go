package main

import (
	"bufio"
	"context"
	"encoding/hex"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"golang.org/x/text/encoding/unicode"

	"github.com/bexchange/bexchange/atm"
	"github.com/bexchange/bexchange/internal/trace/capture"
	"github.com/bexchange/bexchange/ss7/m3ua"
	"github.com/bexchange/bexchange/ss7/mtp"
)

const (
	hexREL = "0c0011c3 030006038200000007 12000403828090"
	hexRLC = "10000ac3 030006038200000009"
	// A UDT for subsystem 253, with a query whose PIN is 4321.
	hexQuery = "09 00 030507 0242fd 0242fd 15 6213 480101 6c0e a10c 020101 020101 3004 82023412"
)

func decodeInput(t *testing.T, content string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "input")
	if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

// captureOf returns a capture in which points 100 and 200 take turns to send
// the B-ISUP messages, a second apart.
func captureOf(t *testing.T, messages ...string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "trace.pcapng")
	r, err := capture.Record(path, 0)
	if err != nil {
		t.Fatal(err)
	}
	transfer := mtp.Transfer{OPC: 100, DPC: 200, SI: mtp.BISUP}
	for i, text := range messages {
		transfer.Data, _ = hex.DecodeString(strings.ReplaceAll(text, " ", ""))
		data, _ := m3ua.AppendData(nil, transfer)
		r.Trace(m3ua.Packet{Time: time.Unix(int64(i), 0), Link: "to-beta", Data: data})
		transfer.OPC, transfer.DPC = transfer.DPC, transfer.OPC
	}
	if err := r.Close(); err != nil {
		t.Fatal(err)
	}
	file, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return string(file)
}

func decodeArgs(args ...string) []string { return append([]string{"decode"}, args...) }

func TestDecodeHex(t *testing.T) {
	const summary = "REL cause=16 (normal clearing)"
	utf16, _ := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(hexREL + "\r\n")
	for _, v := range []invocation{
		{args: decodeArgs(hexREL), stdout: summary + "\n  B-ISUP REL"},
		{args: decodeArgs(strings.Fields(hexREL)...), stdout: summary},
		{args: decodeArgs(), stdin: hexREL, stdout: summary},
		{args: decodeArgs("-"), stdin: hexREL, stdout: summary},
		{args: decodeArgs(decodeInput(t, utf16)), stdout: summary},
		{args: decodeArgs(decodeInput(t, "# \xc7\xd8\xc1\xa6, in EUC-KR\n"+hexREL)), stdout: summary},
		{args: decodeArgs(strings.Repeat(" ", 300) + hexREL), stdout: summary}, // too long for a file's name
		{args: decodeArgs("--json", "--as", "B-ISUP", hexREL), stdout: `"bisup":{"type":"REL"`},
		{args: decodeArgs("--identifiers", hexREL), stdout: summary + " dsid=7\n"},
		{args: decodeArgs("--japan", "89 409c 50c3 01", hexREL), stdout: "MTP 50000 ("},
		{args: decodeArgs("--ansi", "89 060504 030201 07", hexREL), stdout: "MTP 66051 (1-2-3)"},
		{args: decodeArgs(hexREL, "\n", hexREL), stdout: "\n\n" + summary},
		{args: decodeArgs(hexQuery, "\n", hexQuery), stdout: "\n\nbegin"},
		{args: decodeArgs(hexQuery, "ffff"), stdout: "begin", stderr: "the last 2 octets are no part"},
		{args: decodeArgs(hexQuery), stdout: "begin provide-instructions pin=****\n"},
		{args: decodeArgs("--show-secrets", hexQuery), stdout: "begin provide-instructions pin=4321\n"},

		{args: decodeArgs("--json", "--as", "sccp", "0900"), status: 1, stdout: `"error":"SCCP: `, stderr: "SCCP: "},
		{args: decodeArgs("deadbeef"), status: 1, stderr: "name it with --as"},
		{args: decodeArgs("absent.pcap"), status: 1, stderr: `there is no file "absent.pcap"`},
		{args: decodeArgs("0c", "0g"), status: 1, stderr: `"0g" is not hexadecimal`},
		{args: decodeArgs(t.TempDir()), status: 1, stderr: "is a folder"},
		{args: decodeArgs(decodeInput(t, "\x7fELF\x02\x01\x01\x00\x00\x00\x00")), status: 1, stderr: "neither a pcap"},
		{args: decodeArgs(), status: 2, stderr: "give a capture file, or a message in hex"},
		{args: decodeArgs("--as", "isup", hexREL), status: 2, stderr: `"isup" is not bisup`},
		{args: decodeArgs("--json", "--ladder", hexREL), status: 2, stderr: "does not go with"},
		{args: decodeArgs(decodeInput(t, hexREL), decodeInput(t, hexREL)), status: 2, stderr: "give one file"},
	} {
		v.check(t)
	}
}

func TestDecodeCells(t *testing.T) {
	rm := atm.Cell{VPI: 1, VCI: 32, Type: atm.PayloadRM, Payload: atm.RM{Backward: true, ER: 1000}.Payload()}
	ais := atm.Cell{VPI: 1, VCI: atm.VCIEndToEndOAM, Payload: atm.NewOAM(atm.OAMAIS).Payload()}
	both := fmt.Sprintf("%x%x", rm.Octets(), ais.Octets())
	path := filepath.Join(t.TempDir(), "cells.pcapng")
	r, err := capture.RecordCells(path, 0)
	if err != nil {
		t.Fatal(err)
	}
	r.TraceCell(time.Unix(1, 0), true, rm)
	if err := r.Close(); err != nil {
		t.Fatal(err)
	}
	for _, v := range []invocation{
		{args: decodeArgs(both), stdout: "RM backward er=1000 ccr=0 mcr=0 vc=1/32\n  ATM RM cell\n"},
		{args: decodeArgs(both), stdout: "\n\nOAM F4 end-to-end AIS vc=1/4\n"},
		{args: decodeArgs("--json", both), stdout: `"atm":{"type":"RM cell"`},
		{args: decodeArgs("--ladder", path), stdout: "calling"},
		{args: decodeArgs(path), stdout: "RM backward er=1000"},
		{args: decodeArgs("--as", "cell", both[:20]), status: 1, stdout: "ATM (malformed)", stderr: "a cell has 53 octets, not 10"},
	} {
		v.check(t)
	}
}

func TestDecodeCapture(t *testing.T) {
	file := captureOf(t, hexREL, hexRLC)
	const ladder = "              100           200\n" +
		"       0.000   |---- REL --->|  cause=16 (normal clearing)\n"
	const wifi = "\xd4\xc3\xb2\xa1\x02\x00\x04\x00\x00\x00\x00\x00\x00\x00\x00\x00\xff\xff\x00\x00\x69\x00\x00\x00" +
		"\x00\x00\x00\x00\x00\x00\x00\x00\x01\x00\x00\x00\x01\x00\x00\x00\x00"
	for _, v := range []invocation{
		{args: decodeArgs(decodeInput(t, file)), stdout: "\n\nRLC\n  Frame 2, 1970-01-01 00:00:01.000000 UTC, link to-beta\n"},
		{args: decodeArgs("--json"), stdin: file, stdout: "}\n" + `{"frame":2,`},
		{args: decodeArgs("--ladder"), stdin: file, stdout: ladder + "       1.000   |<--- RLC ----|\n"},
		{args: decodeArgs("--mermaid"), stdin: file, stdout: "    n2->>n1: 1.000 RLC\n"},
		{args: decodeArgs("--ladder"), stdin: file[:len(file)-9], status: 1, stdout: ladder, stderr: "cut short after frame 1"},
		{args: decodeArgs("--json"), stdin: captureOf(t, hexREL, "1000"), stdout: `"error":`, stderr: "malformed messages: 1 of 2\n"},
		{args: decodeArgs(), stdin: captureOf(t), stderr: "no signalling messages"},
		{args: decodeArgs(), stdin: wifi, status: 1, stderr: "link type 105 is not supported"},
	} {
		v.check(t)
	}
}

func TestCodesAndVariantFromAConfiguration(t *testing.T) {
	file := decodeInput(t, `
name: alpha
point_code: 50000
profile: ntt
codes: {messages: {REL: 0xD0}}
`)
	message := "89 409c 50c3 01 d0" + hexREL[2:]
	for _, v := range []invocation{
		{args: decodeArgs("-c", file, "--ladder", message), stdout: "alpha         40000\n  |---- REL --->|"},
		{args: []string{"dissector", "-c", file}, stdout: `[0xD0] = { name = "REL"`},
		{args: []string{"dissector"}, stdout: `[0x0C] = { name = "REL"`},
		{args: decodeArgs("-c", "absent.yaml", message), status: 1, stderr: "absent.yaml"},
		{args: []string{"dissector", "-c", "absent.yaml"}, status: 1, stderr: "absent.yaml"},
	} {
		v.check(t)
	}
}

func TestDecodeFollowsAPipeUntilStopped(t *testing.T) {
	ctx, stop := context.WithCancel(t.Context())
	stdin, feed := io.Pipe()
	output, stdout := io.Pipe()
	defer feed.Close()
	defer output.Close()
	status := make(chan int)
	go func() { status <- runContext(ctx, decodeArgs("--json"), stdin, stdout, io.Discard) }()
	fmt.Fprint(feed, captureOf(t, hexRLC))
	if line, err := bufio.NewReader(output).ReadString('\n'); !strings.Contains(line, `"summary":"RLC"`) {
		t.Error(line, err)
	}
	stop()
	if got := <-status; got != exitFailed {
		t.Errorf("status %d", got)
	}
}
