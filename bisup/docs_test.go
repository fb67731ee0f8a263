package bisup_test

import (
	"flag"
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/bexchange/bexchange/bisup"
	"github.com/bexchange/bexchange/bisup/bcc"
	"github.com/bexchange/bexchange/bisup/cc"
	"github.com/bexchange/bexchange/bisup/mc"
	"github.com/bexchange/bexchange/bisup/sacf"
	"github.com/bexchange/bexchange/bisup/ui"
)

var update = flag.Bool("update", false, "rewrite the generated parts of the docs")

func TestWireFormatPage(t *testing.T) {
	holdPage(t, "../docs/reference/wire-format.md", map[string]string{"messages": messageTable(), "parameters": parameterTable()})
}

func TestStateMachinesPage(t *testing.T) {
	fenced := func(diagram string) string { return "```mermaid\n" + diagram + "```\n" }
	holdPage(t, "../docs/internals/state-machines.md", map[string]string{
		"bcc": fenced(bcc.Diagram()), "cc": fenced(cc.Diagram()), "mc": fenced(mc.Diagram()), "ui": fenced(ui.Diagram()),
		"timers": timerTable(),
	})
}

// holdPage compares the marked parts of a page with what the code gives.
func holdPage(t *testing.T, path string, parts map[string]string) {
	octets, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	page := strings.ReplaceAll(string(octets), "\r\n", "\n")
	for name, want := range parts {
		start, end := "<!-- generated: "+name+" -->\n", "<!-- end -->"
		before, rest, started := strings.Cut(page, start)
		got, after, ended := strings.Cut(rest, end)
		if !started || !ended {
			t.Fatalf("%s has no part %q", path, name)
		}
		if got != want && !*update {
			t.Errorf("%q of %s is out of date: run go test ./bisup -update", name, path)
		}
		page = before + start + want + end + after
	}
	if *update {
		if err := os.WriteFile(path, []byte(page), 0o644); err != nil {
			t.Fatal(err)
		}
	}
}

func messageTable() string {
	unconfirmed := []bisup.MessageType{
		bisup.IAA, bisup.IAR, bisup.RAM, bisup.CSR, bisup.CSRA, bisup.CSE, bisup.CSEA, bisup.MOD, bisup.MOA, bisup.MOR, bisup.COA,
	}
	table := "| Message | Meaning | Code | Basis | Compatibility | Where it is not recognised |\n| --- | --- | --- | --- | --- | --- |\n"
	for _, t := range bisup.MessageTypes() {
		m, basis := new(bisup.Message).Reset(t), "narrowband"
		if slices.Contains(unconfirmed, t) {
			basis = "unconfirmed"
		}
		table += fmt.Sprintf("| `%v` | %s | 0x%02X | %s | `%02X` | %v |\n", t, t.Title(), bisup.DefaultCodes().Message(t), basis, m.Compatibility, m.Instructions())
	}
	return table
}

// narrowbandCodes are those that Q.763 gives to the like parameter.
var narrowbandCodes = []byte{
	0x04, 0x05, 0x09, 0x0A, 0x0B, 0x0C, 0x12, 0x13, 0x1A, 0x1D, 0x20, 0x21, 0x22, 0x23, 0x27, 0x28,
	0x2A, 0x2B, 0x2C, 0x2D, 0x2E, 0x31, 0x34, 0x36, 0x37, 0x3A, 0x3D, 0x3F, 0x40, 0x5B, 0x78, 0x96,
}

func parameterTable() string {
	table := "| Parameter | Code | Basis | Compatibility | In |\n| --- | --- | --- | --- | --- |\n"
	for _, name := range bisup.ParameterNames() {
		code, basis := bisup.DefaultCodes().Parameter(name), "unconfirmed"
		if code >= 0xF0 {
			basis = "**stand-in**"
		} else if slices.Contains(narrowbandCodes, code) {
			basis = "narrowband"
		}
		var in []string
		for _, t := range bisup.MessageTypes() {
			if sacf.Carries(t, name) {
				in = append(in, t.String())
			}
		}
		if name == bisup.OriginationSID || name == bisup.DestinationSID {
			in = []string{"see [Signalling identifiers](#signalling-identifiers)"}
		}
		c := bisup.NewParameter(name, nil).Compatibility
		table += fmt.Sprintf("| `%v` | 0x%02X | %s | `%02X %02X` | %s |\n", name, code, basis, byte(c), byte(c>>8), strings.Join(in, ", "))
	}
	return table
}

func timerTable() string {
	spell := func(d time.Duration) string {
		switch {
		case d < time.Second:
			return fmt.Sprintf("%d ms", d.Milliseconds())
		case d >= 2*time.Minute:
			return fmt.Sprintf("%v min", d.Minutes())
		}
		return fmt.Sprintf("%v s", d.Seconds())
	}
	owners := map[bisup.Timer][]string{}
	for s := range 256 {
		owners[bcc.State(s).Timer()] = append(owners[bcc.State(s).Timer()], "BCC *"+bcc.State(s).String()+"*")
		owners[cc.State(s).Timer()] = append(owners[cc.State(s).Timer()], "CC *"+cc.State(s).String()+"*")
		owners[mc.State(s).Timer()] = append(owners[mc.State(s).Timer()], "MC *"+mc.State(s).String()+"*")
	}
	table := "| Timer | Name | Default | Range in Q.2764 | Runs in |\n| --- | --- | --- | --- | --- |\n"
	for _, t := range bisup.Timers() {
		s, limits, owner := t.Spec(), "left to Q.118", "the application process"
		if s.Max != 0 {
			limits = spell(s.Min) + " to " + spell(s.Max)
		}
		if owners[t] != nil {
			owner = strings.Join(owners[t], ", ")
		}
		table += fmt.Sprintf("| %v | %s | %s | %s | %s |\n", t, s.Title, spell(s.Default), limits, owner)
	}
	return table
}
