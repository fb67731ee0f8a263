//go:build chromium

package web_test

import (
	"context"
	_ "embed"
	"encoding/json"
	"flag"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/chromedp/cdproto/emulation"
	cdplog "github.com/chromedp/cdproto/log"
	"github.com/chromedp/cdproto/network"
	"github.com/chromedp/cdproto/runtime"
	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"
)

var pictures = flag.String("pictures", "", "write a picture of each audited view into this directory")

// patience is generous, since a test only ever waits for a condition.
const patience = time.Minute

//go:embed testdata/probe.js
var probe string

var browser context.Context

func TestMain(m *testing.M) {
	stop, err := startBrowser()
	if err != nil {
		fmt.Fprintln(os.Stderr, "the tests with the tag chromium need that browser on PATH:", err)
		os.Exit(1)
	}
	defer stop()
	m.Run()
}

func startBrowser() (stop func(), _ error) {
	program, err := exec.LookPath("chromium")
	if err != nil {
		if program, err = exec.LookPath("google-chrome"); err != nil {
			return nil, err
		}
	}
	options := append(chromedp.DefaultExecAllocatorOptions[:], chromedp.ExecPath(program), chromedp.DisableGPU,
		chromedp.Flag("disable-quic", true), chromedp.Flag("disable-component-update", true), chromedp.Flag("hide-scrollbars", true),
		chromedp.Flag("disable-lcd-text", true), chromedp.Flag("font-render-hinting", "none"),
		chromedp.Flag("host-resolver-rules", "MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"),
		chromedp.Flag("no-sandbox", os.Geteuid() == 0), chromedp.StartTimeout(patience))
	allocator, free := chromedp.NewExecAllocator(context.Background(), options...)
	ctx, cancel := chromedp.NewContext(allocator)
	browser = ctx
	return func() { cancel(); free() }, chromedp.Do(ctx)
}

// tab is the page of one node. Its test fails on an error in the console, or a
// request to anywhere but that node.
type tab struct {
	*testing.T
	ctx    context.Context
	origin string

	mu       sync.Mutex
	faults   []string
	requests []string
	expected []string // parts of errors that the test brings about
}

func open(t *testing.T, m *member, fragment string) *tab {
	t.Helper()
	ctx, cancel := chromedp.NewContext(browser, chromedp.WithNewWindow(true))
	p := &tab{T: t, ctx: ctx, origin: m.url + "/"}
	if err := chromedp.Listen(ctx, p.watch); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		cancel()
		p.mu.Lock()
		defer p.mu.Unlock()
		for _, fault := range p.faults {
			if !slices.ContainsFunc(p.expected, func(part string) bool { return strings.Contains(fault, part) }) {
				t.Error(fault)
			}
		}
		if len(p.requests) == 0 {
			t.Error("no request was seen, so none was checked")
		}
	})
	p.look(1440, 900, "light")
	p.do(chromedp.Navigate(p.origin + fragment))
	return p
}

func signedIn(t *testing.T, m *member) *tab {
	t.Helper()
	p := open(t, m, "#token="+m.tokens.Full)
	p.sees(".tools", "live")
	return p
}

func (p *tab) watch(event any) {
	p.mu.Lock()
	defer p.mu.Unlock()
	switch e := event.(type) {
	case *network.EventRequestWillBeSent:
		p.requests = append(p.requests, e.Request.URL)
		if !strings.HasPrefix(e.Request.URL, p.origin) {
			p.faults = append(p.faults, "a request went to "+e.Request.URL)
		}
	case *runtime.EventExceptionThrown:
		p.faults = append(p.faults, "exception: "+e.ExceptionDetails.Text+" "+e.ExceptionDetails.Exception.Description)
	case *runtime.EventConsoleAPICalled:
		p.faults = append(p.faults, fmt.Sprint("the page called console.", e.Type))
	case *cdplog.EventEntryAdded:
		if e.Entry.Level == "error" || e.Entry.Level == "warning" {
			p.faults = append(p.faults, "console: "+e.Entry.Text+" "+e.Entry.URL)
		}
	}
}

func (p *tab) expectErrors(parts ...string) { p.expected = append(p.expected, parts...) }

func (p *tab) requested(part string) (n int) {
	p.mu.Lock()
	defer p.mu.Unlock()
	for _, address := range p.requests {
		if strings.Contains(address, part) {
			n++
		}
	}
	return n
}

func run[T any](p *tab, action chromedp.Action[T]) T {
	p.Helper()
	ctx, cancel := context.WithTimeout(p.ctx, 2*patience)
	defer cancel()
	value, err := chromedp.Run(ctx, action)
	if err != nil {
		p.Fatal(err)
	}
	return value
}

func (p *tab) do(action chromedp.Action[chromedp.Void]) { p.Helper(); run(p, action) }

// eval waits until an expression is true or has a value. It can use the
// functions of testdata/probe.js, and its arguments as $[0] and so on.
func eval[T any](p *tab, expression string, arguments ...any) T {
	p.Helper()
	list, _ := json.Marshal(arguments)
	script := fmt.Sprintf("(() => { %s\nconst $ = %s; return until(() => %s, %d); })()", probe, list, expression, patience.Milliseconds())
	return run(p, chromedp.Evaluate[T](script, chromedp.EvalAwaitPromise))
}

func (p *tab) until(condition string, arguments ...any) {
	p.Helper()
	eval[bool](p, "!!("+condition+")", arguments...)
}

// sees waits until all the texts show in what the selector finds.
func (p *tab) sees(selector string, texts ...string) {
	p.Helper()
	p.until("$[1].every((part) => text($[0]).includes(part))", selector, texts)
}

// click puts the mouse on the control of that name, and presses it.
func (p *tab) click(name string) {
	p.Helper()
	at := eval[[2]float64](p, "centre(control($[0]))", name)
	p.do(chromedp.MouseClickXY(at[0], at[1]))
}

// fill types over what a field holds.
func (p *tab) fill(label, text string) {
	p.Helper()
	p.until("control($[0]) && (control($[0]).focus(), control($[0]).select(), true)", label)
	p.keys(kb.Backspace + text)
}

// choose types the start of an option into a list.
func (p *tab) choose(label, option string) {
	p.Helper()
	p.until("control($[0]) && (control($[0]).focus(), true)", label)
	p.keys(option)
	p.until("control($[0]).selectedOptions[0].text.startsWith($[1])", label, option)
}

func (p *tab) keys(keys string) { p.Helper(); p.do(chromedp.KeyEvent(keys)) }

// tabTo presses Tab until the control of that name has the focus, which must show.
func (p *tab) tabTo(name string) {
	p.Helper()
	p.until("control($[0])", name)
	for range 80 {
		if eval[[]bool](p, "[document.activeElement === control($[0])]", name)[0] {
			p.until("getComputedStyle(document.activeElement).outlineStyle === 'solid'")
			return
		}
		p.keys(kb.Tab)
	}
	p.Fatalf("the Tab key does not reach %q", name)
}

// refreshes waits until the page has polled n more times.
func (p *tab) refreshes(n int) {
	p.Helper()
	p.until("(performance.clearResourceTimings(), performance.setResourceTimingBufferSize(10000), true)")
	p.until("performance.getEntriesByType('resource').filter((r) => r.name.endsWith('/status')).length > $[0]", n)
}

func (p *tab) look(width, height int64, theme string) {
	p.Helper()
	p.do(chromedp.EmulateViewport(width, height))
	media := emulation.SetEmulatedMediaParams{Features: []*emulation.MediaFeature{{Name: "prefers-color-scheme", Value: theme}}}
	if _, err := chromedp.Call(p.ctx, emulation.SetEmulatedMedia, media); err != nil {
		p.Fatal(err)
	}
}

// audit checks the view on show for names, contrast and fit, in both themes and
// at the widths of a phone and a laptop.
func (p *tab) audit(name string) {
	p.Helper()
	for _, l := range []struct {
		width int64
		theme string
	}{{375, "light"}, {1280, "dark"}, {1440, "light"}} {
		p.look(l.width, 900, l.theme)
		for _, fault := range eval[[]string](p, "audit()") {
			p.Errorf("%s, %s at %d px: %s", name, l.theme, l.width, fault)
		}
		if *pictures != "" {
			p.save(filepath.Join(*pictures, fmt.Sprintf("%s-%d-%s.png", name, l.width, l.theme)), run(p, chromedp.FullScreenshot(100)))
		}
	}
}

func (p *tab) save(file string, picture []byte) {
	p.Helper()
	if err := os.WriteFile(file, picture, 0o644); err != nil {
		p.Fatal(err)
	}
}
