// Package processes lays out a network of exchanges in a directory, on free
// loopback ports, and runs each as a process.
package processes

import (
	"context"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/bexchange/bexchange/internal/config"
	"github.com/bexchange/bexchange/internal/daemon/node"
	"github.com/bexchange/bexchange/internal/operator/operation"
	"github.com/bexchange/bexchange/ss7/m3ua"
)

// Plan says what network to lay out, and where.
type Plan struct {
	// Topology is a built-in name or a file. By default it is the one that Dir
	// was last used for, or else the pair.
	Topology string
	// Text, if any, is the topology itself, and Topology only names it.
	Text      []byte
	Dir       string
	Transport Transport
}

// Layout is a network whose files have been written.
type Layout struct {
	Topology string
	Dir      string
	Members  []Member
	Warnings config.Problems // where the files disagree
	fallback bool
}

// Member is one signalling point, as its file now has it.
type Member struct {
	*config.Config
	File, LogFile string
	Edited        bool // the file is the user's, and was left as it is
}

// manifestFile tells a later run which files are still as they were written.
const manifestFile = "testbed.json"

type manifest struct {
	Topology  string            `json:"topology"`
	Addresses map[string]string `json:"addresses"`
	Written   map[string]string `json:"written"` // the SHA-256 of each member's file
}

func digest(content []byte) string { return fmt.Sprintf("%x", sha256.Sum256(content)) }

func readManifest(dir string) (manifest, error) {
	var m manifest
	path := filepath.Join(dir, manifestFile)
	content, err := os.ReadFile(path)
	if errors.Is(err, fs.ErrNotExist) {
		return m, nil
	}
	if err != nil {
		return m, err
	}
	if err := json.Unmarshal(content, &m); err != nil {
		return m, fmt.Errorf("%s is damaged; remove it to run the files as they are: %w", path, err)
	}
	return m, nil
}

func fileOf(dir, name string) string { return filepath.Join(dir, name+".yaml") }

// edited reports whether a member's file is there, and not as it was written.
func (m manifest) edited(dir, name string) bool {
	content, err := os.ReadFile(fileOf(dir, name))
	return !errors.Is(err, fs.ErrNotExist) && digest(content) != m.Written[name]
}

// Write writes a file for each member of the network. It touches no store, and
// no file that the user has written or edited.
func Write(ctx context.Context, p Plan) (*Layout, error) {
	if p.Transport.Transport == m3ua.SCTP && m3ua.ProbeSCTP() != nil {
		return nil, errors.New("this system has no SCTP, which needs Linux with the sctp module: use --transport tcp")
	}
	before, err := readManifest(p.Dir)
	if err != nil {
		return nil, err
	}
	if p.Topology == "" {
		p.Topology = before.Topology
	}
	topology, now, err := generate(p, before)
	if err != nil {
		return nil, err
	}
	l := &Layout{Topology: now.Topology, Dir: p.Dir, fallback: p.Transport.fallback}
	for _, m := range topology.Members {
		member := Member{m.Config, fileOf(p.Dir, m.Process()), filepath.Join(p.Dir, m.Process()+".log"), before.edited(p.Dir, m.Process())}
		if member.Edited {
			if member.Config, err = config.Load(member.File); err != nil {
				return nil, fmt.Errorf("%w\nmend %s, or remove it to have it written again", err, member.File)
			}
		} else {
			now.Written[m.Process()] = digest(m.YAML)
		}
		if answers(ctx, member.Config) {
			return nil, fmt.Errorf("%s is already running from %s: stop it first, or use another directory", m.Process(), p.Dir)
		}
		l.Members = append(l.Members, member)
	}
	l.crossCheck()
	return l, l.write(topology, now)
}

func generate(p Plan, before manifest) (*config.Topology, manifest, error) {
	book := &ports{transport: p.Transport.Transport, before: before.Addresses, given: map[string]string{}, taken: map[string]bool{}}
	for _, address := range before.Addresses {
		book.taken[address] = true
	}
	for name := range before.Written { // an edited file cannot follow a move
		book.insist = book.insist || before.edited(p.Dir, name)
	}
	now := manifest{p.Topology, book.given, map[string]string{}}
	maps.Copy(now.Written, before.Written)
	options := config.TopologyOptions{Dir: p.Dir, Transport: p.Transport.Transport, Address: book.address}
	if p.Text != nil {
		t, err := config.ParseTopology(p.Topology, p.Text, options)
		return t, now, err
	}
	if p.Topology == "" {
		now.Topology = config.DefaultTopology
	} else if path, err := filepath.Abs(p.Topology); err == nil && !slices.Contains(config.Topologies(), strings.ToLower(p.Topology)) {
		now.Topology = path
	}
	t, err := config.LoadTopology(p.Topology, options)
	return t, now, err
}

// answers reports whether a node is running on c's data directory.
func answers(ctx context.Context, c *config.Config) bool {
	client, err := node.Client(c, "")
	if err != nil {
		return false
	}
	defer client.Close()
	ctx, cancel := context.WithTimeout(ctx, 2*time.Second)
	defer cancel()
	_, err = Show[operation.Status](ctx, client, "show status")
	return err == nil
}

// crossCheck compares the files only once the user has had a hand in them: a
// topology may be meant to disagree.
func (l *Layout) crossCheck() {
	var configs []*config.Config
	for _, m := range l.Members {
		configs = append(configs, m.Config)
	}
	if slices.ContainsFunc(l.Members, func(m Member) bool { return m.Edited }) {
		l.Warnings, _ = config.CrossCheck(configs...)
	}
}

func (l *Layout) write(t *config.Topology, m manifest) error {
	if err := os.MkdirAll(l.Dir, 0o755); err != nil {
		return err
	}
	for i, member := range l.Members {
		if member.Edited {
			continue
		}
		if err := writeWhole(member.File, t.Members[i].YAML); err != nil {
			return err
		}
	}
	content, err := json.MarshalIndent(m, "", "  ")
	if err != nil {
		return err
	}
	return writeWhole(filepath.Join(l.Dir, manifestFile), append(content, '\n'))
}

// writeWhole makes a file appear complete, for the scripts that poll for it.
func writeWhole(path string, content []byte) error {
	f, err := os.CreateTemp(filepath.Dir(path), ".writing-*")
	if err != nil {
		return err
	}
	defer os.Remove(f.Name())
	_, err = f.Write(content)
	if err := errors.Join(err, f.Close()); err != nil {
		return err
	}
	return os.Rename(f.Name(), path)
}

// Transports says what the links run over, as in "M3UA over SCTP".
func (l *Layout) Transports() string {
	used := map[string]bool{}
	for _, m := range l.Members {
		for _, link := range m.M3UA.Links {
			used[strings.ToUpper(link.Transport.String())] = true
		}
	}
	if len(used) == 0 {
		return "no links"
	}
	text := "M3UA over " + strings.Join(slices.Sorted(maps.Keys(used)), " and ")
	if l.fallback {
		text += " (this system has no SCTP)"
	}
	return text
}
